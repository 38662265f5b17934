import { describe, expect, it } from 'vitest';
import { parseTime } from '../../src/config/times.ts';
import { sql, Table, timeSplit, windowAggregates } from '../../src/index.ts';
import { attach } from '../../src/nodes/tables/attach.ts';
import { rawSql } from '../../src/table/sql.ts';
import { CHANGES, DAY, HOUR, instantsAround, MINUTE, readingAt, useTimeZone } from '../support/clock-changes.ts';

const TYPES = ['TIMESTAMPTZ', 'TIMESTAMP', 'TIMESTAMP_NS', 'TIMESTAMP_S'];
const PAIRS = TYPES.slice(0, 3).flatMap((own) => TYPES.map((other) => [own, other]));

/** A table of instants in a column `at` of this type. `ms` holds each as a number. */
function timed(instants, type, timeZone, name = 'ms') {
  const textOf = (ms) => (type === 'TIMESTAMPTZ' ? new Date(ms).toISOString() : readingAt(ms, timeZone));
  return Table.fromRows(instants.map((ms) => ({ key: 1, at: textOf(ms), [name]: ms }))).withColumn(
    'at',
    sql`"at"::${rawSql(type)}`,
  );
}

async function joined(target, table, spec) {
  const attachment = { spec, table, schema: await table.schema() };
  return (await (await attach(target, spec.joinKeys, [attachment])).table.toRows()).map(({ event }) => event);
}

describe.each(CHANGES)('around $change in $timeZone', (place) => {
  const { timeZone, change } = place;
  const draw = (type, seed) => instantsAround(place, { seed, isZoned: type === 'TIMESTAMPTZ' });

  it.each(PAIRS)('%s rows meet %s events as instants, in joins and windows', async (own, other) => {
    await useTimeZone(timeZone);
    const [moments, events] = [draw(own, 1), draw(other, 2)];
    const [rows, log] = [timed(moments, own, timeZone), timed(events, other, timeZone, 'event')];

    const equal = await joined(rows, log.drop('key'), { joinKeys: ['at'] });
    expect(equal).toEqual(moments.map((ms) => (events.includes(ms) ? ms : null)));
    const newest = await joined(rows, log, { joinKeys: ['key'], asOf: { time: 'at', maxAge: '30 minutes' } });
    expect(newest).toEqual(
      moments.map((ms) => events.findLast((event) => event <= ms && event >= ms - 30 * MINUTE) ?? null),
    );

    const feature = windowAggregates({ target: 't', events: 'e', keys: ['key'], time: 'at', days: 1, output: 'w' });
    const windows = await Table.fromSql(await feature.build([rows, log], {}))
      .orderBy('at')
      .toRows();
    const expected = moments.map((ms) => {
      const inside = events.filter((event) => event < ms && event >= ms - DAY);
      return [inside.length, inside.length > 0 ? (ms - inside.at(-1)) / DAY : null];
    });
    expect(windows.map((row) => [row.w_count, row.w_recency])).toEqual(expected);
  });

  it.each(TYPES)('%s rows are split as instants', async (type) => {
    await useTimeZone(timeZone);
    const all = draw(type, 3);
    const trained = async (instants, options) => {
      const split = timeSplit({ timeCol: 'at', ...options })(timed(instants, type, timeZone), { params: {} });
      return (await split.filter(sql`is_train`).orderBy('ms').toRows()).map(({ ms }) => ms);
    };
    const cutoff = Date.parse(change) - 30 * MINUTE;
    expect(await trained(all, { cutoff: new Date(cutoff).toISOString() })).toEqual(all.filter((ms) => ms < cutoff));
    for (const last of [cutoff, cutoff + 2 * HOUR]) {
      const instants = all.filter((ms) => ms <= last);
      const end = (Math.floor(instants.at(-1) / HOUR) + 1) * HOUR;
      expect(await trained(instants, { valPeriod: '3 hours' })).toEqual(instants.filter((ms) => ms < end - 3 * HOUR));
    }
  });

  it('a run date is the instant that DuckDB makes of it, also where the clocks skip or repeat it', async () => {
    await useTimeZone(timeZone);
    const readings = ['00:30', '01:30', '02:30', '03:30'].map((time) => ({
      text: `${change.slice(0, 10)} ${time}:00`,
    }));
    for (const { text, instant } of await Table.fromRows(readings)
      .withColumn('instant', sql`text::TIMESTAMPTZ`)
      .toRows())
      expect(parseTime(text, timeZone, 'it'), text).toEqual(instant);
  });

  it('a window of dates counts days, however long they are', async () => {
    await useTimeZone(timeZone);
    const days = Table.fromSql(
      sql`SELECT 1 AS key, ${change.slice(0, 10)}::DATE + i::INTEGER AS "at" FROM range(-1, 3) days(i)`,
    );
    const feature = windowAggregates({ target: 't', events: 'e', keys: ['key'], time: 'at', days: 1, output: 'w' });
    const windows = await Table.fromSql(await feature.build([days, days], {}))
      .orderBy('at')
      .toRows();
    expect(windows.map((row) => row.w_recency)).toEqual([null, 1, 1, 1]);
  });

  it.each(['DATE', 'TIMESTAMP'])('a %s from a row finds that row again', async (type) => {
    await useTimeZone(timeZone);
    const table = Table.fromSql(sql`SELECT ${change.slice(0, 10)}::${rawSql(type)} AS "at"`);
    const [{ at }] = await table.toRows();
    expect(await table.filter(sql`"at" = ${at}`).count()).toBe(1);
  });
});

it('does not take a record from less than a microsecond later', async () => {
  const at = (text, type) => Table.fromSql(sql`SELECT 1 AS key, ${text}::${rawSql(type)} AS "at"`);
  const [row, spec] = [at('2025-01-01 00:00:00', 'TIMESTAMPTZ'), { joinKeys: ['key'], asOf: { time: 'at' } }];
  const record = (text) => at(text, 'TIMESTAMP_NS').withColumn('event', 1);
  expect(await joined(row, record('2025-01-01 00:00:00.000000001'), spec)).toEqual([null]);
  expect(await joined(row, record('2024-12-31 23:59:59.999999999'), spec)).toEqual([1]);
});

it('refuses a join in which a row meets both a skipped time and the one that it stands for', async () => {
  await useTimeZone('Europe/Paris');
  const target = Table.fromSql(
    sql`SELECT TIMESTAMPTZ '2025-03-30 01:00:00+01' + to_hours(n) AS "at" FROM range(2) r(n)`,
  );
  const grid = Table.fromSql(
    sql`SELECT TIMESTAMP '2025-03-30' + to_hours(event) AS "at", event FROM range(5) r(event)`,
  );
  await expect(joined(target, grid, { joinKeys: ['at'] })).rejects.toThrow('when the clocks go forward');
  expect(await joined(target, grid.filter(sql`event <> 2`), { joinKeys: ['at'] })).toEqual([1, 3]);
});

it.each(['Europe/Paris', 'America/New_York'])(
  'moves no time that passes through JavaScript in %s',
  async (timeZone) => {
    await useTimeZone(timeZone);
    const table = Table.fromSql(
      sql`SELECT TIMESTAMP '2025-07-01 23:30' AS plain, DATE '2025-07-01' AS "day", TIMESTAMPTZ '2025-07-01 12:00' AS zoned`,
    );
    const readings = async (rows, ...values) =>
      Object.values((await rows.select(...values.map((value) => rawSql(`${value}::TIMESTAMP::VARCHAR`))).toRows())[0]);
    const [plain, day, zoned] = ['2025-07-01 23:30:00', '2025-07-01 00:00:00', '2025-07-01 12:00:00'];
    expect(await readings(Table.fromRows(await table.toRows()), 'plain', '"day"', 'zoned')).toEqual([
      plain,
      day,
      zoned,
    ]);
    const swapped = table.mapRows((row) => ({ plain: row.zoned, zoned: row.plain, list: [row.day] }));
    expect(await readings(swapped, 'plain', 'zoned', 'list[1]')).toEqual([zoned, plain, day]);
    const copied = table.mapRows((row) => ({ plain: row.day, day: new Date(row.day.getTime() + DAY) }));
    expect(await readings(copied, 'plain', '"day"')).toEqual([day, '2025-07-02 00:00:00']);
  },
);
