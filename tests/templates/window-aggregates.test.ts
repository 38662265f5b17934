import fc from 'fast-check';
import { expect, it } from 'vitest';
import { sql } from '../../src/table/sql.ts';
import { Table } from '../../src/table/table.ts';
import { windowAggregates } from '../../src/templates/window-aggregates.ts';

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
