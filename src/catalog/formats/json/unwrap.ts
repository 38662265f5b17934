import { listNames, UserError, unknownName } from '../../../errors/user-error.ts';
import { isPlainObject } from '../../../values/json.ts';
import { distinctNames } from '../grid/place-grid.ts';

// JSON.parse rounds long numbers and reorders keys like "2024". So while a document is in memory, every number is a
// string that starts with n, and every real string starts with s.
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?(?:\d[\d.eE+-]*|Infinity)|NaN/g;
const MOST_LEVELS = 4;

type Node = Record<string, unknown>;

export function parseDocument(text: string): unknown {
  return JSON.parse(
    text.replace(STRING_OR_NUMBER, (token) => (token[0] === '"' ? `"s${token.slice(1)}` : `"n${token}"`)),
  );
}

export function stringifyRecord(record: unknown): string {
  return JSON.stringify(record).replace(STRING_OR_NUMBER, (token) =>
    token[1] === 's' ? `"${token.slice(2)}` : token.slice(2, -1),
  );
}

const isListOf = <T>(value: unknown, is: (item: unknown) => item is T): value is T[] =>
  Array.isArray(value) && value.length > 0 && value.every(is);
const isText = (value: unknown): value is string => typeof value === 'string' && value[0] === 's';

function fromRows(header: readonly unknown[], rows: readonly unknown[][]): Node[] {
  const names = distinctNames(header.map((name) => `s${String(name).slice(1)}`));
  return rows.map((row, number) => {
    if (row.length === names.length) return Object.fromEntries(row.map((value, index) => [names[index], value]));
    throw new UserError(`row ${number + 1} has ${row.length} values, but there are ${names.length} columns.`);
  });
}

/** Lists of one length, or pandas' maps from the row's index to its value. */
function fromColumns(node: Node): Node[] | undefined {
  const columns = Object.values(node);
  const keysOf = (column: unknown): string[] => (typeof column === 'object' && column ? Object.keys(column) : []);
  const rows = keysOf(columns[0]);
  if (rows.length === 0 || !rows.every((key) => /^s?\d+$/.test(key))) return undefined;
  if (!columns.every((column) => keysOf(column).join() === rows.join())) return undefined;
  return rows.map((row) =>
    Object.fromEntries(Object.entries(node).map(([name, column]) => [name, (column as Node)[row]])),
  );
}

/** Records of one shape under their ids, which become the column `key`. */
function fromKeyed(node: Node): Node[] | undefined {
  const records = Object.values(node);
  if (records.length < 2 || !isListOf(records, isPlainObject)) return undefined;
  const [shared] = Object.keys(records[0]!);
  if (!shared || !records.every((record) => shared in record && !('skey' in record))) return undefined;
  return Object.entries(node).map(([key, record]) => ({ skey: key, ...(record as Node) }));
}

/** The records of a value that is a table in one of the usual shapes. */
function tableIn(value: unknown): Node[] | undefined {
  if (isListOf(value, isPlainObject)) return value;
  if (isListOf(value, Array.isArray) && isListOf(value[0], isText)) return fromRows(value[0], value.slice(1));
  if (!isPlainObject(value)) return undefined;
  const rows = value.sdata ?? value.srows;
  if (Array.isArray(value.scolumns) && isListOf(rows, Array.isArray)) return fromRows(value.scolumns, rows);
  const holdsRecords = Object.values(value).some((member) => isListOf(member, isPlainObject));
  return holdsRecords ? undefined : (fromColumns(value) ?? fromKeyed(value));
}

function pathsToRecords(value: unknown, path: readonly string[]): string[] {
  if (isListOf(value, isPlainObject)) return [path.join('.')];
  if (!isPlainObject(value) || path.length === MOST_LEVELS) return [];
  return Object.entries(value).flatMap(([key, member]) => pathsToRecords(member, [...path, key.slice(1)]));
}

/** Where a document's records are: `''` for the document itself, and undefined if it is one record. */
export function findRecords(document: unknown): string | undefined {
  if (tableIn(document)) return '';
  // pandas describes the columns in schema.fields.
  const paths = pathsToRecords(document, []).filter((path) => path !== 'schema.fields');
  if (paths.length <= 1) return paths[0];
  throw new UserError(`it has lists of records at ${listNames(paths)}. Set records to the one to read.`);
}

export function recordsAt(document: unknown, path: string): Node[] {
  const value = (path === '' ? [] : path.split('.')).reduce((parent, key) => {
    const keys = isPlainObject(parent) ? Object.keys(parent).map((name) => name.slice(1)) : [];
    if (!keys.includes(key)) throw unknownName('key in records', key, keys);
    return (parent as Node)[`s${key}`];
  }, document);
  const records = Array.isArray(value) && value.length === 0 ? [] : tableIn(value);
  if (!records) throw new UserError(`${JSON.stringify(path)} is not a list of records, such as [{"id": 1}].`);
  return records;
}
