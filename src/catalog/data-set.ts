import type { Row } from '../table/convert/rows.ts';
import type { Schema } from '../table/schema.ts';
import type { Table } from '../table/table.ts';

export interface DataSetContext {
  /** The entry's name in catalog.yml. */
  readonly name: string;
  /** The entry's options, with params, `runDate` and secrets filled in. */
  readonly options: Row;
  readonly projectDir: string;
}

export interface SaveContext extends DataSetContext {
  /** The same for every attempt at one write. Keep it with the rows, so that a retry adds none. */
  readonly idempotencyKey: string;
  /** @internal Notes by that key, which outlast an attempt, for a target that cannot keep the key itself. */
  readonly receipts?: {
    get(key: string): Promise<object | undefined>;
    set(key: string, receipt: object): Promise<void>;
  };
}

/** What tells one write from another. */
export type WriteIdentity = Omit<SaveContext, keyof DataSetContext>;

/** An entry of catalog.yml, as it is when the catalog is checked. */
export interface DataSetEntry {
  readonly name: string;
  /** The entry's options as they are written, with their placeholders. */
  readonly options: Row;
  /** The column types that the entry declares. */
  readonly schema?: Readonly<Record<string, string>>;
  readonly timeZone: string;
  /** Fills in params and `runDate`. Secrets stay as `${env:NAME}`. */
  fill(options: Row): Row;
}

/** Your own kind of catalog entry. Give `load`, `save` or both. */
export interface DataSet {
  /** Checks an entry before any work, and returns the data set that serves that entry in place of this one. */
  forEntry?(entry: DataSetEntry): DataSet;
  /** The columns that `load` would give, without reading rows. With it, later steps are checked before the run. */
  describeColumns?(context: DataSetContext): Schema | Promise<Schema>;
  load?(context: DataSetContext): Table | readonly Row[] | Promise<Table | readonly Row[]>;
  save?(table: Table, context: SaveContext): void | Promise<void>;
}
