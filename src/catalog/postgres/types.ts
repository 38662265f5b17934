import type { Column } from '../../table/schema.ts';

/** A type's id, the id of its array, its name, and DuckDB's name. */
const TYPES: readonly (readonly [number, number, string, string])[] = [
  [16, 1000, 'boolean', 'BOOLEAN'],
  [21, 1005, 'smallint', 'SMALLINT'],
  [23, 1007, 'integer', 'INTEGER'],
  [20, 1016, 'bigint', 'BIGINT'],
  [700, 1021, 'real', 'FLOAT'],
  [701, 1022, 'double precision', 'DOUBLE'],
  [1700, 1231, 'numeric', 'DOUBLE'],
  [25, 1009, 'text', 'VARCHAR'],
  [1043, 1015, 'varchar', 'VARCHAR'],
  [1082, 1182, 'date', 'DATE'],
  [1083, 1183, 'time', 'TIME'],
  [1114, 1115, 'timestamp', 'TIMESTAMP'],
  [1184, 1185, 'timestamptz', 'TIMESTAMP WITH TIME ZONE'],
  [2950, 2951, 'uuid', 'UUID'],
  [17, -1, 'bytea', 'BLOB'],
];
const NUMERIC = 1700;
const WIDEST_DECIMAL = 38;

/** Any type without an equal, such as `jsonb` or an enum, is read as text. */
export function duckdbTypeOf(typeId: number, modifier: number): string {
  const [precision, scale] = [(modifier - 4) >> 16, (modifier - 4) & 0xffff];
  if (typeId === NUMERIC && modifier >= 0 && precision <= WIDEST_DECIMAL && scale <= precision) {
    return `DECIMAL(${precision},${scale})`;
  }
  const found = TYPES.find(([id, arrayId]) => typeId === id || typeId === arrayId);
  return found ? `${found[3]}${typeId === found[1] ? '[]' : ''}` : 'VARCHAR';
}

/** The type of a list's items, if an array of PostgreSQL can hold them. */
function arrayTypeOf({ sqlType }: Column): string | undefined {
  const item = TYPES.find(([, arrayId, , name]) => arrayId > 0 && sqlType === `${name}[]`);
  return item && `${item[2]}[]`;
}

export function postgresTypeOf(column: Column): string {
  const { type, sqlType } = column;
  const same = TYPES.find(([, , , name]) => name === sqlType)?.[2];
  if (same) return same;
  if (type === 'list' || type === 'struct') return arrayTypeOf(column) ?? 'jsonb';
  if (type === 'integer') return /HUGEINT|UBIGINT/.test(sqlType) ? 'numeric(38)' : 'bigint';
  if (type === 'decimal') return sqlType;
  return type === 'timestamp' ? 'timestamp' : 'text';
}
