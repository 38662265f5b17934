import { UserError } from '../../errors/user-error.ts';
import { type Column, isNumeric } from '../../table/schema.ts';
import { type Sql, sql } from '../../table/sql.ts';
import { Table } from '../../table/table.ts';
import { isMissing } from '../../table/verbs.ts';

export interface ColumnProfile extends Column {
  readonly rows: number;
  /** The rows with a value. */
  readonly filled: number;
  readonly distinct: number;
  /** For text, the mean number of words. In a script without spaces, two characters count as one. */
  readonly words: number;
  /** For integers, how many there are from the least to the greatest. */
  readonly span: number;
}

function wordCount(text: Sql): Sql {
  const unspaced = String.raw`[\p{Han}\p{Hiragana}\p{Katakana}\p{Thai}]`;
  return sql`len(regexp_extract_all(${text}, '\S+')) + len(regexp_extract_all(${text}, ${unspaced})) / 2`;
}

/** How many values one query may have to tell apart. */
const VALUES_AT_ONCE = 20e6;

/** The columns are stacked, so that one scan and one aggregate serve them all. */
async function profileSome(table: Table, rows: number, columns: readonly Column[]): Promise<ColumnProfile[]> {
  const stacked = (expression: (value: Sql, column: Column) => Sql): Sql =>
    sql`unnest([${sql.join(columns.map((column) => expression(sql.id(column.name), column)))}])`;
  const hashes = stacked((value, column) => sql`CASE WHEN NOT ${isMissing(column)} THEN hash(${value}) END`);
  const sizes = stacked((value, { type }) =>
    type === 'string' ? wordCount(sql`${value}::VARCHAR`) : sql`${type === 'integer' ? value : null}::DOUBLE`,
  );
  const counts = await Table.fromSql(sql`
    SELECT count(hash) AS filled, count(DISTINCT hash) AS "distinct", avg(size) AS mean, max(size) - min(size) + 1 AS span
    FROM (SELECT unnest(range(${columns.length})) AS position, ${hashes} AS hash, ${sizes} AS size FROM ${table})
    GROUP BY position ORDER BY position`).toRows();
  return columns.map((column, position) => {
    const { filled = 0, distinct = 0, mean, span } = counts[position] ?? {};
    const [isText, isInteger] = [column.type === 'string', column.type === 'integer'];
    return { ...column, rows, filled, distinct, words: (isText && mean) || 0, span: (isInteger && span) || 0 };
  });
}

export async function profileColumns(table: Table): Promise<ColumnProfile[]> {
  const [schema, rows] = [await table.schema(), await table.count()];
  const step = Math.ceil(VALUES_AT_ONCE / (rows + 1));
  const profiles: ColumnProfile[] = [];
  for (let first = 0; first < schema.length; first += step)
    profiles.push(...(await profileSome(table, rows, schema.slice(first, first + step))));
  return profiles;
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
