import { checkValue, refuseUnknown, rule } from '../../errors/options.ts';
import { UserError } from '../../errors/user-error.ts';
import type { Context, FeatureStep } from '../../pipeline/definition.ts';
import { computedTable } from '../../table/computed.ts';
import { isNumeric, requireColumn, type Schema } from '../../table/schema.ts';
import { type Sql, sql } from '../../table/sql.ts';
import { Table } from '../../table/table.ts';
import { instantOf } from '../../table/time.ts';
import { commonOfColumns, widened } from '../../table/types/common-type.ts';
import { areComparable } from '../../table/verbs.ts';
import type { Aggregate } from './sliding-window.ts';
import { AGGREGATES } from './sliding-window.ts';
import type { Sweep } from './sweep.ts';
import { sweep } from './sweep.ts';

export interface WindowAggregatesOptions {
  /** The output of targetUser. */
  readonly target: string;
  /** The data set with one row for each event. */
  readonly events: string;
  readonly keys: readonly string[];
  /** The events' time column. */
  readonly time: string;
  /** The target's time column, if its name differs. */
  readonly targetTime?: string;
  /** The window's length, or several. `all` is all history. By default, the param `windowDays`. */
  readonly days?: number | 'all' | readonly (number | 'all')[];
  /** The events' columns to aggregate. */
  readonly columns?: readonly string[];
  /** What to compute for each of `columns`. By default, `sum` and `mean`. */
  readonly aggregates?: readonly Aggregate[];
  /** Only the events that meet this condition count. */
  readonly filter?: Sql | ((context: Context) => Sql);
  /** The feature's name, and the start of its columns' names. */
  readonly output: string;
}

const MICROSECONDS_A_DAY = 86_400_000_000;
const OPTIONS = ['target', 'events', 'keys', 'time', 'targetTime', 'days', 'columns', 'aggregates', 'filter', 'output'];
const DEFAULT_AGGREGATES: readonly Aggregate[] = ['sum', 'mean'];
const DAYS = rule.custom(
  "a number above 0 and below 100000, or 'all'",
  (days) => days === 'all' || (typeof days === 'number' && days * MICROSECONDS_A_DAY >= 1 && days < 100_000),
);

function checkColumns(
  { keys, time, targetTime = time, columns = [] }: WindowAggregatesOptions,
  target: Schema,
  events: Schema,
): void {
  for (const { name, type } of [requireColumn(target, targetTime), requireColumn(events, time)]) {
    if (type !== 'date' && type !== 'timestamp')
      throw new UserError(`"${name}" must be a date or timestamp, but is ${type}.`);
  }
  for (const key of keys) {
    const [ours, theirs] = [requireColumn(target, key), requireColumn(events, key)];
    if (!areComparable(ours, theirs))
      throw new UserError(`"${key}" is ${ours.type} in the target but ${theirs.type} in the events. Cast one.`);
  }
  for (const column of columns.map((name) => requireColumn(events, name))) {
    if (!isNumeric(column) && column.type !== 'boolean')
      throw new UserError(`"${column.name}" is ${column.type}, which has no sum.`);
  }
}

/** Each side's keys, in types that compare exactly, and its time as `#at`, in microseconds. */
function keysAndTimes(
  { keys, time, targetTime = time }: WindowAggregatesOptions,
  schemas: readonly [target: Schema, events: Schema],
): Sql[] {
  const times = [requireColumn(schemas[0], targetTime), requireColumn(schemas[1], time)];
  // A date has no hours, so beside one a day runs from midnight to midnight, however long that is.
  const byCalendar = times.some(({ type }) => type === 'date');
  return times.map((column, side) => {
    const values = keys.map((key, index) => {
      const columns = [requireColumn(schemas[0], key), requireColumn(schemas[1], key)] as const;
      const common = commonOfColumns(...columns);
      return sql`${common ? widened(columns[side]!, sql.id(key), common, 'join') : sql.id(key)} AS ${sql.id(`#key${index}`)}`;
    });
    const instant = byCalendar ? sql`${sql.id(column.name)}::TIMESTAMP` : instantOf(column);
    return sql.join([...values, sql`epoch_us(${instant}) AS "#at"`]);
  });
}

/** The columns of one window, in the order of a `SlidingWindow`'s results. Each has the way from its raw number to its value. */
function windowColumns(
  { columns = [], aggregates = DEFAULT_AGGREGATES, output }: WindowAggregatesOptions,
  suffix: string,
): { name: string; value(raw: Sql): Sql }[] {
  const orNull = (raw: Sql): Sql => sql`nullif(${raw}, ${Number.NaN})`;
  const own = [
    { name: 'count', value: (raw: Sql) => sql`${raw}::BIGINT` },
    ...columns.flatMap((column) => aggregates.map((aggregate) => ({ name: `${aggregate}_${column}`, value: orNull }))),
    { name: 'recency', value: (raw: Sql) => sql`${orNull(raw)} / ${MICROSECONDS_A_DAY}` },
  ];
  return own.map(({ name, value }) => ({ name: `${output}_${name}${suffix}`, value }));
}

async function aggregateWindows(options: WindowAggregatesOptions, target: Table, events: Table): Promise<Sql> {
  const { keys, time, targetTime = time, days, columns = [], aggregates = DEFAULT_AGGREGATES } = options;
  const schemas = [await target.schema(), await events.schema()] as const;
  checkColumns(options, ...schemas);
  if (Array.isArray(days) && days.length === 0) throw new UserError('days is empty. Give at least one length.');
  const allDays = [days!].flat().map((each) => checkValue('days', DAYS, each));
  const outputs = allDays.flatMap((each) =>
    windowColumns(options, !Array.isArray(days) ? '' : each === 'all' ? '_all' : `_${each}d`),
  );
  const settings: Sweep = {
    keys: keys.map((_, index) => `#key${index}`),
    aggregates,
    values: columns.map((_, index) => `#value${index}`),
    lengths: allDays.map((each) => (each === 'all' ? Number.POSITIVE_INFINITY : Math.round(each * MICROSECONDS_A_DAY))),
    results: outputs.map((_, index) => `#result${index}`),
  };

  const [ofTarget, ofEvents] = keysAndTimes(options, schemas);
  const values = columns.map((name, index) => sql`${sql.id(name)}::DOUBLE AS ${sql.id(settings.values[index]!)}`);
  const moments = Table.fromSql(
    sql`SELECT ${ofTarget}, ${sql.id(targetTime)} AS "#moment" FROM ${target.dropNulls(...keys, targetTime)}`,
  );
  const log = Table.fromSql(sql`SELECT ${sql.join([ofEvents!, ...values])} FROM ${events}`);
  const results = settings.results.map(sql.id);
  const swept = computedTable({
    shape: sql`SELECT *, ${sql.join(results.map((name) => sql`NULL::DOUBLE AS ${name}`))} FROM ${moments}`,
    inputs: [moments, log],
    settings,
    compute: () => sweep(settings, moments, log),
  });
  const named = outputs.map(({ name, value }, index) => sql`${value(results[index]!)} AS ${sql.id(name)}`);
  const ownKeys = keys.map((key, index) => sql`${sql.id(settings.keys[index]!)} AS ${sql.id(key)}`);
  return sql`SELECT ${sql.join(ownKeys)}, "#moment" AS ${sql.id(targetTime)}, ${sql.join(named)} FROM ${swept}`;
}

/**
 * A feature with the count, aggregates and recency of the events in the days before each target row's time. An event
 * at exactly that time is not yet known, so it does not count.
 */
export function windowAggregates(options: WindowAggregatesOptions): FeatureStep {
  refuseUnknown(options, OPTIONS, 'windowAggregates option');
  const { target, events, keys, time, targetTime = time, days, columns, aggregates, filter, output } = options;
  if (!Array.isArray(keys) || keys.length === 0)
    throw new UserError("windowAggregates needs keys, such as ['customer_id'].");
  if (aggregates !== undefined) {
    checkValue(
      'aggregates',
      rule.custom("a list, such as ['sum', 'max']", (list) => Array.isArray(list) && list.length > 0),
      aggregates,
    );
    for (const aggregate of aggregates) checkValue('an aggregate', rule.choice(AGGREGATES), aggregate);
    if (!columns?.length)
      throw new UserError("windowAggregates has aggregates but no columns. Add some, such as ['total'].");
  }
  return {
    inputs: [target, events],
    output,
    joinKeys: [...keys, targetTime],
    build([rows, log], context) {
      const kept = filter === undefined ? log : log.filter(typeof filter === 'function' ? filter(context) : filter);
      return aggregateWindows({ ...options, days: days ?? context.params.windowDays }, rows, kept);
    },
  };
}
