import { checkValue, refuseUnknown, rule } from '../errors/options.ts';
import { UserError } from '../errors/user-error.ts';
import type { FeatureStep } from '../pipeline/definition.ts';
import { type Column, isNumeric, requireColumn, type Schema } from '../table/schema.ts';
import { nameList, type Sql, sql } from '../table/sql.ts';
import type { Table } from '../table/table.ts';
import { instantOf } from '../table/time.ts';
import { commonOfColumns, widened } from '../table/types/common-type.ts';
import { areComparable } from '../table/verbs.ts';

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
  /** The window's length, or several. By default, the param `windowDays`. */
  readonly days?: number | readonly number[];
  /** The events' columns to sum and to average. */
  readonly columns?: readonly string[];
  /** The feature's name, and the start of its columns' names. */
  readonly output: string;
}

const OPTIONS = ['target', 'events', 'keys', 'time', 'targetTime', 'days', 'columns', 'output'];
const MICROSECONDS_A_DAY = 86_400_000_000;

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

function aggregatesOver({ keys, columns = [], output }: WindowAggregatesOptions, days: number, suffix: string): Sql[] {
  checkValue('days', rule.number({ above: 0, below: 100_000 }), days);
  const frame = sql`RANGE BETWEEN ${Math.round(days * MICROSECONDS_A_DAY)} PRECEDING AND 1 PRECEDING`;
  const over = sql`OVER (PARTITION BY ${nameList(keys)} ORDER BY "#at" ${frame})`;
  const named = (value: Sql, name: string): Sql => sql`${value} AS ${sql.id(`${output}_${name}${suffix}`)}`;
  return [
    named(sql`count("#event") ${over}`, 'count'),
    ...columns.flatMap((name, index) => [
      named(sql`coalesce(sum(${sql.id(`#${index}`)}) ${over}, 0)`, `sum_${name}`),
      named(sql`avg(${sql.id(`#${index}`)}) ${over}`, `mean_${name}`),
    ]),
    named(sql`("#at" - max("#event") ${over}) / ${MICROSECONDS_A_DAY}`, 'recency'),
  ];
}

/** Target rows and events are sorted into one timeline for each key, so no row is ever paired with all of its events. */
function timeline(
  options: WindowAggregatesOptions,
  target: Table,
  events: Table,
  days: number | readonly number[],
  schemas: readonly [target: Schema, events: Schema],
): Sql {
  const { keys, time, targetTime = time, columns = [] } = options;
  const [ownTime, eventTime] = [requireColumn(schemas[0], targetTime), requireColumn(schemas[1], time)];
  // UNION by itself may round one side's keys.
  const keysOf = (side: 0 | 1): Sql[] =>
    keys.map((key) => {
      const columns = [requireColumn(schemas[0], key), requireColumn(schemas[1], key)] as const;
      const common = commonOfColumns(...columns);
      return common ? sql`${widened(columns[side], sql.id(key), common, 'join')} AS ${sql.id(key)}` : sql.id(key);
    });
  // A date has no hours, so beside one a day runs from midnight to midnight, however long that is.
  const byCalendar = ownTime.type === 'date' || eventTime.type === 'date';
  const instant = (column: Column): Sql =>
    sql`epoch_us(${byCalendar ? sql`${sql.id(column.name)}::TIMESTAMP` : instantOf(column)})`;
  const values = columns.map(
    (name, index) => sql`nullif(${sql.id(name)}::DOUBLE, ${Number.NaN}) AS ${sql.id(`#${index}`)}`,
  );
  const moments = target
    .select(...keys, targetTime)
    .dropNulls()
    .distinct();
  const aggregates = [days]
    .flat()
    .flatMap((length) => aggregatesOver(options, length, Array.isArray(days) ? `_${length}d` : ''));
  return sql`
    SELECT ${nameList(keys)}, "#moment" AS ${sql.id(targetTime)}, ${sql.join(aggregates)}
    FROM (
      SELECT ${sql.join(keysOf(0))}, ${instant(ownTime)} AS "#at", ${sql.id(targetTime)} AS "#moment" FROM ${moments}
      UNION ALL BY NAME
      SELECT ${sql.join([...keysOf(1), sql`${instant(eventTime)} AS "#at"`, sql`${instant(eventTime)} AS "#event"`, ...values])} FROM ${events.dropNulls(time)}
    )
    QUALIFY "#moment" IS NOT NULL`;
}

/**
 * A feature with the count, sums, means and recency of the events in the days before each target row's time. An event
 * at exactly that time is not yet known, so it does not count.
 */
export function windowAggregates(options: WindowAggregatesOptions): FeatureStep {
  refuseUnknown(options, OPTIONS, 'windowAggregates option');
  const { target, events, keys, time, targetTime = time, days, output } = options;
  if (!Array.isArray(keys) || keys.length === 0)
    throw new UserError("windowAggregates needs keys, such as ['customer_id'].");
  return {
    inputs: [target, events],
    output,
    joinKeys: [...keys, targetTime],
    async build([rows, log], { params }) {
      const [own, theirs] = [await rows.schema(), await log.schema()];
      checkColumns(options, own, theirs);
      return timeline(options, rows, log, days ?? params.windowDays, [own, theirs]);
    },
  };
}
