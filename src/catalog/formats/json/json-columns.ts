import { type DuckDBType, DuckDBTypeId } from '@duckdb/node-api';
import { UserError } from '../../../errors/user-error.ts';
import { withConnection } from '../../../table/duckdb/database.ts';
import { quoteName, quoteText } from '../../../table/literal.ts';
import { foldName } from '../../../table/schema.ts';
import { unlessNull } from '../../inference/values/many-columns.ts';
import { LIMITS, tooManyColumns } from '../../limits.ts';
import type { StoredColumn } from '../format.ts';

const KEPT_TYPES = [DuckDBTypeId.BOOLEAN, DuckDBTypeId.BIGINT];

function queryRows(query: string): Promise<unknown[][]> {
  return withConnection(async (connection) => (await connection.runAndReadAll(query)).getRowsJS());
}

type Detected = readonly [name: string, type: DuckDBType];

/** Makes SQL that tests some values inside a list or a struct from SQL that tests one. */
type Reach = (test: (value: string) => string) => string;

/**
 * DuckDB takes strings for dates by rules of its own, so they go back to being text. `doubleType` gives the type for
 * each place that holds fractions.
 */
function plainType(type: DuckDBType, reach: Reach, doubleType: (reach: Reach) => string): string {
  if (type.typeId === DuckDBTypeId.DOUBLE) return doubleType(reach);
  if (type.typeId === DuckDBTypeId.LIST) {
    const items: Reach = (test) =>
      reach((list) => `list_bool_or(list_transform(${list}, lambda item: ${test('item')}))`);
    return `${plainType(type.valueType, items, doubleType)}[]`;
  }
  if (type.typeId !== DuckDBTypeId.STRUCT) return KEPT_TYPES.includes(type.typeId) ? type.toString() : 'VARCHAR';
  // An object with so many keys is a dictionary, and stays JSON text.
  if (type.entryCount > LIMITS.jsonFields) return 'VARCHAR';
  const fields = type.entryNames.map((name, at) => {
    const field: Reach = (test) => reach((struct) => test(`struct_extract(${struct}, ${quoteText(name)})`));
    return `${quoteName(name)} ${plainType(type.entryTypes[at]!, field, doubleType)}`;
  });
  return `STRUCT(${fields.join(', ')})`;
}

function storedColumn([name, type]: Detected, innerDoubleType: (reach: Reach) => string): StoredColumn {
  const sqlType =
    type.typeId === DuckDBTypeId.DOUBLE ? 'DOUBLE' : plainType(type, (test) => test(quoteName(name)), innerDoubleType);
  if (sqlType !== 'VARCHAR') return { name, sqlType };
  // Values of several kinds, such as numbers and "NA", or integers that are too long for 64 bits.
  const isMixed = type.alias === 'JSON' || type.typeId === DuckDBTypeId.HUGEINT || type.typeId === DuckDBTypeId.UBIGINT;
  return { name, sqlType, infer: isMixed ? 'anything' : 'dates' };
}

export function readJson(source: string, columns: readonly StoredColumn[]): string {
  const types = columns.map(({ name, sqlType }) => `${quoteText(name)}: ${quoteText(sqlType)}`);
  return `FROM read_json(${source}, records = true, columns = {${types.join(', ')}})`;
}

/** Checks that every record is an object, and that its keys can name columns. */
async function countKeys(source: string): Promise<number> {
  const keysOrNull = `CASE WHEN prefix(json, '{') THEN json_keys(json) ELSE [NULL] END`;
  const all = `SELECT DISTINCT unnest(${keysOrNull}) FROM read_json_objects(${source}) LIMIT ${LIMITS.columns + 1}`;
  const keys = (await queryRows(all)).map(([key]) => key as string | null);
  if (keys.length > LIMITS.columns) throw tooManyColumns('it');
  const seen = new Map<string, string>();
  for (const key of keys.sort()) {
    if (key === null) throw new UserError('each record must be an object, such as {"id": 1}.');
    if (key === '') throw new UserError('a key is empty, and cannot name a column. Rename it.');
    const twin = seen.get(foldName(key));
    if (twin)
      throw new UserError(
        `the keys ${JSON.stringify(twin)} and ${JSON.stringify(key)} differ only in case. Rename one.`,
      );
    seen.set(foldName(key), key);
  }
  return keys.length;
}

function detectTypes(source: string): Promise<Detected[]> {
  const everyRecord = 'sample_size = -1';
  const noMaps = 'field_appearance_threshold = 0, map_inference_threshold = -1';
  return withConnection(async (connection) => {
    const statement = await connection.prepare(`FROM read_json(${source}, records = true, ${everyRecord}, ${noMaps})`);
    return Array.from(
      { length: statement.columnCount },
      (_, at) => [statement.columnName(at), statement.columnType(at)] as const,
    );
  });
}

const isRounded = (text: string): string =>
  String.raw`CASE WHEN regexp_full_match(${text}, '-?\d{16,38}') THEN ${text}::HUGEINT <> ${text}::DOUBLE::HUGEINT END`;

/** Inside lists and structs, fractions stay text where an integer among them would lose digits in a double. */
async function detectColumns(source: string): Promise<StoredColumn[]> {
  const detected = await detectTypes(source);
  const probes = new Set<string>();
  const asTexts = detected.map((column) =>
    storedColumn(column, (reach) => {
      probes.add(reach(isRounded));
      return 'VARCHAR';
    }),
  );
  if (probes.size === 0) return asTexts;
  const [found] = await queryRows(
    `SELECT ${[...probes].map((probe) => `bool_or(${probe})`)} ${readJson(source, asTexts)}`,
  );
  const rounding = new Set([...probes].filter((_, index) => found![index]));
  return detected.map((column) =>
    storedColumn(column, (reach) => (rounding.has(reach(isRounded)) ? 'VARCHAR' : 'DOUBLE')),
  );
}

/** The records' keys, with the types that all their values allow. `source` is the arguments that name the file. */
export async function jsonColumns(source: string): Promise<StoredColumn[]> {
  if ((await countKeys(source)) === 0) return [];
  const columns = await detectColumns(source);
  const probes = columns.map(({ name, sqlType }) => {
    const value = quoteName(name);
    // Whole numbers up here may be ids, whose last digits a double drops.
    if (sqlType === 'DOUBLE') return `max(${unlessNull(value, `if(isfinite(${value}), abs(${value}), 0)`)}) >= 9e15`;
    return `count(${value}) = 0`;
  });
  const [found] = await queryRows(`SELECT ${probes.join(', ')} ${readJson(source, columns)}`);
  return columns.map((column, index) => {
    if (!found![index]) return column;
    return column.sqlType === 'DOUBLE'
      ? { ...column, sqlType: 'VARCHAR', infer: 'anything' }
      : { ...column, empty: true };
  });
}
