import { UserError } from '../../errors/user-error.ts';
import { streamChunks } from '../../table/duckdb/execute.ts';
import { type Column, column as columnOf, isNumeric } from '../../table/schema.ts';
import { type Sql, sql } from '../../table/sql.ts';
import { Table } from '../../table/table.ts';

export interface ColumnProfile extends Column {
  readonly rows: number;
  /** The rows with a value. */
  readonly filled: number;
  readonly distinct: number;
  /** For text of many values, the mean number of words. In a script without spaces, two characters count as one. */
  readonly words: number;
  /** For integers that never repeat, how many there are from the least to the greatest. */
  readonly span: number;
}

function wordCount(text: Sql): Sql {
  const unspaced = String.raw`[\p{Han}\p{Hiragana}\p{Katakana}\p{Thai}]`;
  const count = sql`len(regexp_extract_all(${text}, '\S+')) + len(regexp_extract_all(${text}, ${unspaced})) / 2`;
  return sql`CASE WHEN ${text} IS NOT NULL THEN ${count} END`;
}

/** How many values are held at once, at 8 bytes each. */
const VALUES_AT_ONCE = 30e6;

/** Counts the 64-bit hashes that are not zero, and the different ones among them. */
function countHashes({ buffer, length }: Float64Array): Pick<ColumnProfile, 'filled' | 'distinct'> {
  const halves = new Uint32Array(buffer);
  // A slot holds the place after the first of its hashes, and zero while it is free.
  const ends = new Uint32Array(2 ** Math.ceil(Math.log2(1.5 * length + 1)));
  let [filled, distinct] = [0, 0];
  for (let end = 2; end <= halves.length; end += 2) {
    const [low, high] = [halves[end - 2]!, halves[end - 1]!];
    if (low === 0) continue;
    let slot = high & (ends.length - 1);
    while (ends[slot] && (halves[ends[slot]! - 2] !== low || halves[ends[slot]! - 1] !== high))
      slot = (slot + 1) & (ends.length - 1);
    filled++;
    if (!ends[slot]) distinct++;
    ends[slot] ||= end;
  }
  return { filled, distinct };
}

/** Zero for a missing value. The column is named an odd number of times, or DuckDB would plan in quadratic time. */
function hashOf({ name, type }: Column): Sql {
  const value = sql.id(name);
  const isPresent = type === 'double' ? sql`NOT isnan(${value})` : sql`${value} IS NOT NULL`;
  return sql`CASE WHEN ${value} IS NULL THEN 0 WHEN ${isPresent} THEN hash(${value}) | 1 ELSE 0 END::UBIGINT`;
}

async function countValues(table: Table, rows: number, columns: readonly Column[]): Promise<ColumnProfile[]> {
  const values = columns.map(hashOf);
  const { parts } = sql`SELECT ${sql.join(values)} FROM ${table}`;
  const schema = columns.map(({ name }) => columnOf(name, 'UBIGINT'));
  const hashes = columns.map(() => new Float64Array(rows));
  let offset = 0;
  for await (const chunk of streamChunks({ kind: 'query', parts, schema })) {
    // The copy keeps every bit, whatever the type.
    for (const [index, target] of hashes.entries()) chunk.copyNumbers(index, target, offset);
    offset += chunk.rowCount;
  }
  return columns.map((column, index) => ({ ...column, rows, ...countHashes(hashes[index]!), words: 0, span: 0 }));
}

/** SQL for `words` or `span`, where that may decide a column's role. */
function sizeOf({ name, type, rows, filled, distinct }: ColumnProfile): Sql | undefined {
  const value = sql.id(name);
  if (type === 'integer' && distinct === rows) return sql`max(${value})::DOUBLE - min(${value})::DOUBLE + 1`;
  const hasManyTexts = type === 'string' && distinct > Math.min(FEW_VALUES, filled / 2);
  return hasManyTexts ? sql`avg(${wordCount(sql`${value}::VARCHAR`)})` : undefined;
}

export async function profileColumns(table: Table): Promise<ColumnProfile[]> {
  const [schema, rows] = [await table.schema(), await table.count()];
  const step = Math.ceil(VALUES_AT_ONCE / (rows + 1));
  const profiles: ColumnProfile[] = [];
  for (let first = 0; first < schema.length; first += step)
    profiles.push(...(await countValues(table, rows, schema.slice(first, first + step))));
  const sized = profiles.filter(sizeOf);
  const query = Table.fromSql(sql`SELECT [${sql.join(sized.map(sizeOf))}] AS found FROM ${table}`);
  const [row] = sized.length > 0 ? await query.toRows() : [];
  const sizes = new Map(sized.map((column, index) => [column, row!.found[index] ?? 0]));
  return profiles.map((column) => ({
    ...column,
    [column.type === 'string' ? 'words' : 'span']: sizes.get(column) ?? 0,
  }));
}

export type InputRole = 'numeric' | 'categorical' | 'date' | 'text';
export type Role = InputRole | 'id' | 'constant' | 'unsupported';

/** Up to this many values, a column holds categories, however long their names are. */
const FEW_VALUES = 30;
const WORDS_OF_TEXT = 4;

function isNamedLikeId(name: string): boolean {
  const words = name.replace(/([a-z])([A-Z])/g, '$1 $2').toLowerCase();
  return /(^|[^a-z])(id|uuid|guid|key|index|number|no)$|^id[^a-z]/.test(words);
}

export function roleOf(column: ColumnProfile): Role {
  const { name, type, rows, filled, distinct, words, span } = column;
  if (distinct === 0 || (distinct === 1 && filled === rows)) return 'constant';
  if (type === 'date' || type === 'timestamp') return 'date';
  if (type === 'string' && words >= WORDS_OF_TEXT && distinct > Math.min(FEW_VALUES, filled / 2)) return 'text';
  if ((type === 'string' || type === 'integer') && isNamedLikeId(name))
    return distinct > rows / 4 ? 'id' : 'categorical';
  if (type === 'string') return distinct > Math.max(rows / 2, Math.min(FEW_VALUES, rows - 1)) ? 'id' : 'categorical';
  if (type === 'integer' && distinct === rows && span === rows) return 'id';
  return isNumeric(column) || type === 'boolean' ? 'numeric' : 'unsupported';
}

export type Task = 'binary' | 'multiclass' | 'regression';
export type TaskKind = 'classification' | 'regression';

const MOST_NUMBERED_CLASSES = 10;
const MOST_CLASSES = 100;
const FEWEST_ROWS = 20;

export function taskOf(label: ColumnProfile, asked: TaskKind | undefined): Task {
  const { type, filled, distinct } = label;
  const refuse = (reason: string): UserError => new UserError(`the label ${JSON.stringify(label.name)} ${reason}`);
  if (filled < FEWEST_ROWS) throw refuse(`has a value in ${filled} rows. It takes ${FEWEST_ROWS} to train and test.`);
  if (distinct === 1) throw refuse('has one value in every row, so there is nothing to learn. Choose another column.');
  if (!isNumeric(label) && type !== 'string' && type !== 'boolean')
    throw refuse(`holds values of the type ${type}. Choose a column of numbers or classes.`);

  const isQuantity = isNumeric(label) && distinct > (type === 'integer' ? MOST_NUMBERED_CLASSES : 2);
  if (asked ? asked === 'regression' : isQuantity) {
    if (isNumeric(label)) return 'regression';
    throw refuse(`holds values of the type ${type}, and regression needs numbers.`);
  }
  if (distinct <= Math.min(MOST_CLASSES, filled / 4)) return distinct === 2 ? 'binary' : 'multiclass';
  throw refuse(
    `has ${distinct} different values in ${filled} rows, which is too many for classes. ` +
      'If they should be numbers, see how they are read with: cairnml data show FILE',
  );
}
