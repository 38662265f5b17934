import { UserError } from '../../errors/user-error.ts';
import type { DataSet } from '../data-set.ts';
import type { FileFormat } from '../formats/formats.ts';
import type { Contract, FileOptions } from './options.ts';

interface Entry {
  readonly name: string;
  readonly contract: Contract;
}

export interface FileEntry extends Entry {
  readonly kind: 'files';
  /** Undefined where the content decides. */
  readonly type: FileFormat | undefined;
  /** A file, folder or pattern, relative to `projectDir`. It may still hold `${env:…}`. */
  readonly filepath: string;
  readonly projectDir: string;
  readonly options: FileOptions;
}

/** An entry that a {@link DataSet} serves, built in or the user's own. */
export interface ServiceEntry extends Entry {
  readonly kind: 'service';
  readonly projectDir: string;
  readonly dataSet: DataSet;
  readonly options: Readonly<Record<string, unknown>>;
}

/** A checked entry of catalog.yml. */
export type CatalogEntry = FileEntry | ServiceEntry;

/** Says in which data set a user's mistake lies. Other errors pass unchanged. */
export function inDataSet(name: string, error: unknown): unknown {
  return error instanceof UserError ? new UserError(`data set ${JSON.stringify(name)}: ${error.message}`) : error;
}

export function forDataSet<T>({ name }: { readonly name: string }, work: () => Promise<T>): Promise<T> {
  return work().catch((error: unknown) => {
    throw inDataSet(name, error);
  });
}
