import fc from 'fast-check';
import { expect, it } from 'vitest';
import { fingerprintOf } from '../../../src/table/query/compile.ts';
import { placeholder } from '../../../src/table/query/stand-ins.ts';
import { sql } from '../../../src/table/sql.ts';
import { Table } from '../../../src/table/table.ts';
import { windowAggregates } from '../../../src/templates/windows/window-aggregates.ts';

const HOUR = 3_600_000;
// Half days, so that many events fall exactly on a window's two ends.
const moment = fc.record({
  user: fc.constantFrom('a', 'b'),
  at: fc.integer({ min: 0, max: 12 }).map((half) => new Date(half * 12 * HOUR)),
});
const event = fc.tuple(moment, fc.option(fc.integer({ min: -9, max: 9 }))).map(([when, total]) => ({ ...when, total }));
const settings = { target: 'rows', events: 'log', keys: ['user'], time: 'at', columns: ['total'], output: 'o' };

async function aggregate(options, targets, events, params = {}) {
  const query = await windowAggregates({ ...settings, ...options }).build(
    [Table.fromRows(targets), Table.fromRows(events)],
    { params },
  );
  return Table.fromSql(query).toRows();
}

function bruteForce({ user, at }, events, days) {
  const inside = events.filter((other) => other.user === user && other.at < at && at - other.at <= days * 24 * HOUR);
  const totals = inside.flatMap(({ total }) => total ?? []);
  const sum = totals.reduce((a, b) => a + b, 0);
  return {
    [`o_count_${days}d`]: inside.length,
    [`o_sum_total_${days}d`]: sum,
    [`o_mean_total_${days}d`]: totals.length > 0 ? expect.closeTo(sum / totals.length, 12) : null,
    [`o_recency_${days}d`]: inside.length > 0 ? Math.min(...inside.map((other) => at - other.at)) / 24 / HOUR : null,
  };
}

it('equals a brute-force count over every pair of row and event', async () => {
  const property = fc.asyncProperty(
    fc.array(moment, { minLength: 1 }),
    fc.array(event, { minLength: 1, maxLength: 30 }),
    async (targets, events) => {
      const rows = await aggregate({ days: [1, 3] }, targets, events);
      expect(rows).toHaveLength(new Set(targets.map(({ user, at }) => `${user} ${+at}`)).size);
      for (const row of rows)
        expect(row).toEqual({
          user: row.user,
          at: row.at,
          ...bruteForce(row, events, 1),
          ...bruteForce(row, events, 3),
        });
    },
  );
  await fc.assert(property, { seed: 3, numRuns: 30 });
});

it('takes one length from the params, and then keeps it out of the names so that it can be tuned', async () => {
  const events = [0, 30].map((hours) => ({ user: 'a', at: new Date(hours * HOUR), total: 5 }));
  const [row] = await aggregate({}, [{ user: 'a', at: new Date(36 * HOUR) }], events, { windowDays: 1 });
  expect(row).toMatchObject({ o_count: 1, o_sum_total: 5, o_recency: 0.25 });
});

it('refuses a time that is text', async () => {
  const rows = [{ user: 'a', at: 'Monday', total: 1 }];
  await expect(aggregate({ days: 1 }, rows, rows)).rejects.toThrow('"at" must be a date or timestamp, but is string');
});

it('does not round the keys of the events to those of the target', async () => {
  const keyed = (user, day) =>
    Table.fromSql(sql`SELECT ${user} AS "user", DATE '2025-01-01' + ${day}::INTEGER AS "at", 1 AS total`);
  const tables = [keyed(sql`0::DECIMAL(38, 0)`, 1), keyed(sql`0.49::DECIMAL(10, 2)`, 0)];
  const query = await windowAggregates({ ...settings, days: 3 }).build(tables, {});
  expect(await Table.fromSql(query).toRows()).toMatchObject([{ o_count: 0 }]);
});

const ALL = ['sum', 'mean', 'min', 'max', 'std', 'last'];

function describeValues(values) {
  const sum = values.reduce((a, b) => a + b, 0);
  const mean = sum / values.length;
  const variance = values.reduce((total, value) => total + (value - mean) ** 2, 0) / (values.length - 1);
  const std = values.length > 1 ? expect.closeTo(Math.sqrt(variance), 12) : null;
  if (values.length === 0) return { sum, mean: null, min: null, max: null, std, last: null };
  return { sum, mean, min: Math.min(...values), max: Math.max(...values), std, last: values.at(-1) };
}

it('equals brute force for every aggregate, with a filter, all history and times before 1970', async () => {
  const shifted = (arbitrary) => arbitrary.map((row) => ({ ...row, at: new Date(row.at - 61 * HOUR) }));
  const rows = [
    fc.array(shifted(moment), { minLength: 1 }),
    fc.array(shifted(event), { minLength: 1, size: 'medium' }),
  ];
  const options = {
    days: [0.5, 1.75, 'all'],
    aggregates: ALL,
    filter: ({ params }) => sql`total IS DISTINCT FROM ${params.odd}`,
  };
  const property = fc.asyncProperty(...rows, async (targets, events) => {
    // Of the events of one time, the greatest value counts as the last.
    const kept = events.filter(({ total }) => total !== 3).sort((a, b) => a.at - b.at || a.total - b.total);
    for (const row of await aggregate(options, targets, events, { odd: 3 })) {
      for (const [suffix, days] of Object.entries({ '0.5d': 0.5, '1.75d': 1.75, all: 1e9 })) {
        const inside = kept.filter(
          ({ user, at }) => user === row.user && at < row.at && row.at - at <= days * 24 * HOUR,
        );
        expect(row[`o_count_${suffix}`]).toBe(inside.length);
        const found = Object.fromEntries(ALL.map((name) => [name, row[`o_${name}_total_${suffix}`]]));
        expect(found).toEqual(describeValues(inside.flatMap(({ total }) => total ?? [])));
      }
    }
  });
  await fc.assert(property, { seed: 20, numRuns: 40 });
});

it.each([1e300, Number.POSITIVE_INFINITY])('keeps no trace of %d once it has left the window', async (huge) => {
  const events = [huge, 0.1, 0.1, 0.1].map((total, day) => ({ user: 'a', at: new Date(day * 24 * HOUR), total }));
  const targets = [1, 4].map((day) => ({ user: 'a', at: new Date(day * 24 * HOUR) }));
  expect(await aggregate({ days: 3, aggregates: ALL }, targets, events)).toMatchObject([
    { o_sum_total: huge, o_std_total: null },
    { o_sum_total: 0.1 + 0.1 + 0.1, o_max_total: 0.1, o_std_total: 0 },
  ]);
});

it('gives a row the same bits alone as among others, for keys and events that span many chunks', async () => {
  const events = Table.fromSql(sql`
    SELECT i % 3 AS "user", make_timestamp(i * 600000000) AS "at", sin(i) * 1e3 + 1e9 AS total FROM range(20000) r(i)`);
  const build = async (target) =>
    Table.fromSql(
      await windowAggregates({ ...settings, days: [7, 'all'], aggregates: ALL }).build([target, events], {}),
    );
  const all = await (await build(events)).toRows();
  const some = events.filter(sql`epoch("at") % (600 * 997) = 0`);
  const alone = await (await build(some)).toRows();
  expect(alone).toHaveLength(21);
  for (const row of alone) expect(row).toEqual(all.find(({ at }) => +at === +row.at));
  // A key has an event every half hour.
  expect(all.at(-1)).toMatchObject({ user: 2, o_count_7d: 7 * 48, o_count_all: 6665 });
  expect(all.at(-1).o_std_total_all).toBeCloseTo(1e3 / Math.SQRT2, 0);
});

it('gives an empty window to an infinite time, and counts no such event', async () => {
  const times = Table.fromSql(sql`
    SELECT 'a' AS "user", unnest(['-infinity', '2025-01-01', '2025-01-02', 'infinity'])::TIMESTAMP AS "at", 1 AS total`);
  const query = await windowAggregates({ ...settings, days: 'all' }).build([times, times], {});
  expect((await Table.fromSql(query).orderBy('at').toRows()).map((row) => row.o_count)).toEqual([0, 0, 1, 0]);
});

it('is keyed by its settings and inputs without reading a row', async () => {
  const schema = await Table.fromRows([{ user: 'a', at: new Date(0), total: 1 }]).schema();
  const keyOf = async (options, identity = 'events') => {
    const tables = ['rows', identity].map((name) => placeholder(schema, name, () => expect.unreachable()));
    const query = await windowAggregates({ ...settings, days: 1, ...options }).build(tables, {});
    return fingerprintOf(Table.fromSql(query).relation);
  };
  const keys = [
    await keyOf({}),
    await keyOf({ days: 2 }),
    await keyOf({ filter: sql`total > 0` }),
    await keyOf({}, 'other'),
  ];
  expect(new Set(keys.map(({ digest }) => digest)).size).toBe(4);
  expect(keys[0]).toEqual({ ...(await keyOf({})), opaque: false, unrepeatable: false });
  expect((await keyOf({ filter: sql`"at" < now()` })).unrepeatable).toBe(true);
});

it.each([
  [{ aggregates: ['stdd'] }, 'Did you mean "std"?'],
  [{ aggregates: ['max'], columns: [] }, 'has aggregates but no columns'],
  [{ days: [] }, 'days is empty'],
  [{ days: 'forever' }, "days must be a number above 0 and below 100000, or 'all'"],
])('refuses %j', async (options, message) => {
  const rows = [{ user: 'a', at: new Date(0), total: 1 }];
  await expect(aggregate({ days: 1, ...options }, rows, rows)).rejects.toThrow(message);
});

it('keeps each result with its row across row groups, under a filter, and for a key named rowid', async () => {
  const rows = Table.fromSql(sql`
    SELECT i % 7 AS rowid, make_timestamp(i * 1000000) AS "at", i AS total FROM range(300000) r(i) ORDER BY hash(i)`);
  const feature = windowAggregates({ ...settings, keys: ['rowid'], days: 'all', aggregates: ['last'] });
  const some = Table.fromSql(await feature.build([rows, rows], {})).filter(
    sql`epoch("at") >= 7 AND epoch("at") % 3 > 0`,
  );
  const isRight = sql`o_last_total = epoch("at") - 7 AND o_count = epoch("at")::BIGINT // 7`;
  expect([await some.count(), await some.filter(isRight).count()]).toEqual([199_996, 199_996]);
});
