import { basename } from 'node:path';
import { unsealSecrets } from '../../config/typed-secrets.ts';
import { UserError, unknownName } from '../../errors/user-error.ts';
import type { Row } from '../../table/convert/rows.ts';
import { isPlainObject, type JsonObject } from '../../values/json.ts';
import { BUILT_IN_DATA_SETS } from '../built-in-data-sets.ts';
import type { DataSet } from '../data-set.ts';
import { FORMAT_NAMES, formatNamed } from '../formats/formats.ts';
import { type CatalogEntry, type FileEntry, inDataSet, type ServiceEntry } from './entry.ts';
import { fromKedro } from './kedro.ts';
import { parseContract, parseFileOptions } from './options.ts';
import { fillPath, fillPlaceholders, type PlaceholderValues } from './placeholders.ts';

export interface EntryContext extends PlaceholderValues {
  readonly projectDir: string;
  readonly dataSets?: Readonly<Record<string, DataSet>>;
}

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

function serviceEntry(name: string, given: Row, dataSet: DataSet, context: EntryContext): ServiceEntry {
  const { projectDir, timeZone } = context;
  const { type: _, schema, checks, ...options } = given;
  const fill = (values: Row): Row => fillPlaceholders(values, context) as Row;
  const contract = parseContract(fill({ schema, checks }));
  const own = dataSet.forEntry?.({ name, options, schema: contract.schema, timeZone, fill }) ?? dataSet;
  return { kind: 'service', name, projectDir, dataSet: own, options: fill(options), contract };
}

function resolve(name: string, raw: JsonObject, context: EntryContext): CatalogEntry {
  if (!isPlainObject(raw)) throw new UserError('an entry must be a map, such as { type: csv, filepath: data/a.csv }.');
  const { projectDir, dataSets: own = {} } = context;
  // The keys of a user's own type are its own, even those that Kedro has too.
  const isOwn = typeof raw.type === 'string' && Object.hasOwn(own, raw.type);
  const given = isOwn ? raw : fromKedro(raw);
  const [type, dataSets] = [String(given.type), isOwn ? own : BUILT_IN_DATA_SETS];
  if (Object.hasOwn(dataSets, type)) return serviceEntry(name, given, dataSets[type]!, context);
  if (given.type !== undefined && !formatNamed(type))
    throw unknownName('type', type, [...FORMAT_NAMES, ...Object.keys(BUILT_IN_DATA_SETS), ...Object.keys(own)]);
  const { filepath, ...rest } = given;
  const options = fillPlaceholders(rest, context) as Row;
  const entry = fileEntry(name, options, fillPath(typeof filepath === 'string' ? filepath : '', context), projectDir);
  if (entry.filepath === '') throw new UserError('filepath must be given, such as data/customers.csv.');
  return entry;
}

/** Checks an entry of catalog.yml, and fills in its params and `runDate`. `${env:NAME}` stays unresolved. */
export function resolveEntry(name: string, raw: JsonObject, context: EntryContext): CatalogEntry {
  try {
    return resolve(name, unsealSecrets(raw), context);
  } catch (error) {
    throw inDataSet(name, error);
  }
}

/** An entry for a file outside the catalog. Its content decides the format, whatever its extension. */
export function entryForFile(path: string, options: JsonObject = {}): FileEntry {
  return fileEntry(basename(path), options, path, process.cwd());
}
