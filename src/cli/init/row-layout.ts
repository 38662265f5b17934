import { type Sql, sql } from '../../table/sql.ts';
import { Table } from '../../table/table.ts';
import { type ColumnProfile, roleOf } from './profile-columns.ts';

/** The column that orders the rows, and the time at which the test rows start. */
export interface Timeline {
  readonly column: string;
  readonly testFrom: string;
}

export interface RowLayout {
  /** The columns that tell the rows apart. Empty if none do. */
  readonly keys: readonly string[];
  /** In a table with a row for each store and week, the store. */
  readonly entity?: string;
  readonly timeline?: Timeline;
}

const FEWEST_TIMES = 20;
const TIME_NAME = /^(date|day|week|month|time|timestamp|datetime|ds)$/i;

async function holds(query: Sql): Promise<boolean> {
  const [row] = await Table.fromSql(sql`SELECT (${query}) AS holds`).toRows();
  return row!.holds;
}

function isSortedBy(table: Table, { name }: ColumnProfile): Promise<boolean> {
  const steps = sql`SELECT ${sql.id(name)} AS time, lag(${sql.id(name)}) OVER () AS previous FROM ${table}`;
  return holds(sql`SELECT bool_and(time >= previous) OR bool_and(time <= previous) FROM (${steps})`);
}

/** The column that has about one row at each time for each of its values. */
async function findEntity(
  table: Table,
  time: ColumnProfile,
  columns: readonly ColumnProfile[],
): Promise<string | undefined> {
  for (const { name, type, rows, filled, distinct } of columns) {
    const cells = distinct * time.distinct;
    if (!['integer', 'string'].includes(type) || filled < rows || distinct < 2 || cells < rows || cells > 2 * rows)
      continue;
    const pairs = sql`count(DISTINCT (${sql.id(name)}, ${sql.id(time.name)}))`;
    if (await holds(sql`SELECT ${pairs} = count(*) FROM ${table}`)) return name;
  }
  return undefined;
}

/** The newest fifth of the distinct times becomes the test rows. */
async function timelineOf(table: Table, { name }: ColumnProfile): Promise<Timeline> {
  const [starts] = await table
    .select(name)
    .distinct()
    .select({ testFrom: sql`quantile_disc(${sql.id(name)}, 0.8)::VARCHAR` })
    .toRows<Omit<Timeline, 'column'>>();
  return { column: name, ...starts! };
}

/** Finds what a row is. A date counts as the rows' own time only with some sign of that, since it may be a birthday. */
export async function findRowLayout(
  table: Table,
  columns: readonly ColumnProfile[],
  label: string,
): Promise<RowLayout> {
  const isUnique = ({ distinct, rows }: ColumnProfile): boolean => distinct === rows;
  const id = columns.find((column) => roleOf(column) === 'id' && isUnique(column));
  for (const time of columns) {
    if (roleOf(time) !== 'date' || time.filled < time.rows || time.distinct < FEWEST_TIMES) continue;
    const entity = await findEntity(table, time, columns);
    if (entity === undefined && !TIME_NAME.test(time.name) && !(await isSortedBy(table, time))) continue;
    const timeline = await timelineOf(table.dropNulls(label), time);
    if (id) return { keys: [id.name], timeline };
    if (entity !== undefined) return { keys: [entity, time.name], entity, timeline };
    return { keys: isUnique(time) ? [time.name] : [], timeline };
  }
  return { keys: id ? [id.name] : [] };
}
