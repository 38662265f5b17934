import { readNumbers } from '../../ml/memory/scan.ts';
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

/** The first rows, as a number for each value that is equal for equal values, and for times also as seconds. */
interface Head {
  readonly hashes: ReadonlyMap<ColumnProfile, Float64Array>;
  readonly seconds: ReadonlyMap<ColumnProfile, Float64Array>;
}

/** These rows rule out nearly all columns, so that few need a scan of their own. They are enough for chance repeats. */
async function readHead(
  table: Table,
  times: readonly ColumnProfile[],
  others: readonly ColumnProfile[],
): Promise<Head> {
  const all = [...times, ...others];
  const numbers = await readNumbers(table.limit(Math.ceil(10 * Math.sqrt(times[0]!.rows))), [
    ...all.map(({ name }) => sql`hash(${sql.id(name)}) >> 11`),
    ...times.map(({ name }) => sql`epoch(${sql.id(name)})`),
  ]);
  return {
    hashes: new Map(all.map((column, index) => [column, numbers[index]!])),
    seconds: new Map(times.map((column, index) => [column, numbers[all.length + index]!])),
  };
}

async function isSortedBy(table: Table, time: ColumnProfile, head: Head): Promise<boolean> {
  const first = head.seconds.get(time)!;
  if ([1, -1].every((sign) => first.some((value, row) => sign * (value - first[row - 1]!) > 0))) return false;
  const steps = sql`SELECT ${sql.id(time.name)} AS time, lag(${sql.id(time.name)}) OVER () AS previous FROM ${table}`;
  return holds(sql`SELECT bool_and(time >= previous) OR bool_and(time <= previous) FROM (${steps})`);
}

/** Pairs of rows with the same value: each row, and the last one like it. */
function repeatsOf(values: Float64Array): (readonly [number, number])[] {
  const last = new Map<number, number>();
  return [...values].flatMap((value, row) => {
    const before = last.get(value);
    last.set(value, row);
    return before === undefined ? [] : [[before, row] as const];
  });
}

/** The column that has about one row at each time for each of its values. */
async function findEntity(
  table: Table,
  time: ColumnProfile,
  columns: readonly ColumnProfile[],
  { hashes }: Head,
): Promise<string | undefined> {
  const sameTimes = repeatsOf(hashes.get(time)!);
  for (const column of columns) {
    const { name, rows, distinct } = column;
    const [cells, first] = [distinct * time.distinct, hashes.get(column)!];
    if (cells < rows || cells > 2 * rows || sameTimes.some(([one, other]) => first[one] === first[other])) continue;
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
  const full = columns.filter(({ filled, rows }) => filled === rows);
  const times = full.filter((column) => roleOf(column) === 'date' && column.distinct >= FEWEST_TIMES);
  const entities = full.filter(({ type, distinct }) => ['integer', 'string'].includes(type) && distinct >= 2);
  let head: Head | undefined;
  for (const time of times) {
    head ??= await readHead(table, times, entities);
    const entity = await findEntity(table, time, entities, head);
    if (entity === undefined && !TIME_NAME.test(time.name) && !(await isSortedBy(table, time, head))) continue;
    const timeline = await timelineOf(table.dropNulls(label), time);
    if (id) return { keys: [id.name], timeline };
    if (entity !== undefined) return { keys: [entity, time.name], entity, timeline };
    return { keys: isUnique(time) ? [time.name] : [], timeline };
  }
  return { keys: id ? [id.name] : [] };
}
