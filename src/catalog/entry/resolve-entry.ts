import { basename } from 'node:path';
import { unknownName } from '../../errors/unknown-name.ts';
import { UserError } from '../../errors/user-error.ts';
import { isPlainObject, type JsonObject } from '../../values/json.ts';
import type { DataSet } from '../data-set.ts';
import { FORMAT_NAMES, formatNamed } from '../formats/formats.ts';
import { type CatalogEntry, type FileEntry, inDataSet } from './entry.ts';
import { fromKedro } from './kedro.ts';
import { parseContract, parseFileOptions, parsePostgresOptions } from './options.ts';
import { fillPath, fillPlaceholders, hasPlaceholder, type PlaceholderValues } from './placeholders.ts';

export interface EntryContext extends PlaceholderValues {
  readonly projectDir: string;
  readonly dataSets?: Readonly<Record<string, DataSet>>;
}

const POSTGRES_TYPES = ['postgres', 'postgresql'];

function fileEntry(name: string, given: Record<string, unknown>, filepath: string, projectDir: string): FileEntry {
  const { type, schema, checks, ...rest } = given;
  const format = formatNamed(String(type));
  const options = parseFileOptions(type === 'tsv' ? { delimiter: '\t', ...rest } : rest, format);
  return {
    kind: 'files',
    name,
    type: format,
    filepath,
    projectDir,
    options,
    contract: parseContract({ schema, checks }),
  };
}

function resolve(name: string, raw: JsonObject, context: EntryContext): CatalogEntry {
  if (!isPlainObject(raw)) throw new UserError('an entry must be a map, such as { type: csv, filepath: data/a.csv }.');
  const { projectDir, timeZone, dataSets = {} } = context;
  const fill = (options: object) => fillPlaceholders(options, context) as Record<string, unknown>;
  if (typeof raw.type === 'string' && Object.hasOwn(dataSets, raw.type)) {
    const { type: _, schema, checks, ...options } = fill(raw);
    const contract = parseContract({ schema, checks });
    return { kind: 'service', type: 'custom', name, projectDir, dataSet: dataSets[raw.type]!, options, contract };
  }
  const given = fromKedro(raw);
  if (POSTGRES_TYPES.includes(String(given.type))) {
    if (hasPlaceholder(String(given.query))) {
      throw new UserError('a value must not be pasted into query. Write $1 there, and params: ["${params.name}"].');
    }
    const { type: _, schema, checks, ...rest } = fill(given);
    const contract = parseContract({ schema, checks });
    return { kind: 'service', type: 'postgres', name, timeZone, options: parsePostgresOptions(rest), contract };
  }
  if (given.type !== undefined && !formatNamed(String(given.type))) {
    throw unknownName('type', String(given.type), [...FORMAT_NAMES, 'postgres', ...Object.keys(dataSets)]);
  }
  const { filepath, ...rest } = given;
  const entry = fileEntry(
    name,
    fill(rest),
    fillPath(typeof filepath === 'string' ? filepath : '', context),
    projectDir,
  );
  if (entry.filepath === '') throw new UserError('filepath must be given, such as data/customers.csv.');
  return entry;
}

/** Checks an entry of catalog.yml, and fills in its params and `runDate`. Secrets stay unresolved. */
export function resolveEntry(name: string, raw: JsonObject, context: EntryContext): CatalogEntry {
  try {
    return resolve(name, raw, context);
  } catch (error) {
    throw inDataSet(name, error);
  }
}

/** An entry for a file outside the catalog. Its content decides the format, whatever its extension. */
export function entryForFile(path: string, options: JsonObject = {}): FileEntry {
  return fileEntry(basename(path), options, path, process.cwd());
}
