import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { attach } from '../../../src/nodes/tables/attach.ts';
import { Table } from '../../../src/table/table.ts';
import { csv } from '../../support/churn.ts';
import { complete, planError, runInProcess } from '../../support/in-process.ts';
import { createProject } from '../../support/project.ts';

async function attachment(spec, table) {
  return { spec, table, schema: await table.schema() };
}

/** A project whose target and feature pass two files through. */
function joining(target, feature, options) {
  return createProject({
    'pipeline.ts': `export default { name: 'join', path: {}, targetUser: { inputs: { train: ['t'] }, output: 'rows' },
      features: [{ inputs: ['f'], output: 'extra', ${options} }] };`,
    'conf/base/catalog.yml': 't: { type: csv, filepath: t.csv }\nf: { type: csv, filepath: f.csv }',
    't.csv': target,
    'f.csv': feature,
  });
}

describe('attaching by key', () => {
  const ids = fc
    .uniqueArray(fc.integer({ min: 0, max: 12 }), { minLength: 1 })
    .map((list) => list.sort((a, b) => a - b));

  it('equals a lookup, whether or not the keys line up', async () => {
    const property = fc.asyncProperty(ids, ids, async (targetIds, someIds) => {
      const target = Table.fromRows(targetIds.map((id) => ({ id })));
      const features = { some: someIds, same: targetIds, wider: [-1, ...targetIds, 99] };
      const attachments = Object.entries(features).map(([name, list]) =>
        attachment({ joinKeys: ['id'] }, Table.fromRows(list.map((id) => ({ id, [name]: id * 10 })))),
      );
      const { table, matches } = await attach(target, ['id'], await Promise.all(attachments));
      const expected = targetIds.map((id) => ({
        id,
        some: someIds.includes(id) ? id * 10 : null,
        same: id * 10,
        wider: id * 10,
      }));
      expect(await table.toRows()).toEqual(expected);
      expect(matches).toEqual([
        expected.filter(({ some }) => some !== null).length,
        targetIds.length,
        targetIds.length,
      ]);
    });
    await fc.assert(property, { seed: 11, numRuns: 20 });
  });
});

describe('attaching as of a time', () => {
  const DAY = 86_400_000;
  const moment = fc.record({ user: fc.constantFrom('a', 'b'), day: fc.integer({ min: 0, max: 8 }) });
  const records = fc.uniqueArray(moment, { minLength: 1, selector: ({ user, day }) => user + day });

  it('equals a search of every record for the newest that is not later', async () => {
    const property = fc.asyncProperty(
      fc.array(moment, { minLength: 1 }),
      records,
      fc.boolean(),
      fc.option(fc.nat(3)),
      async (rows, log, strict, age) => {
        const asOf = { time: 'seen', targetTime: 'at', strict, maxAge: age === null ? undefined : `${age} days` };
        const target = Table.fromRows(rows.map(({ user, day }) => ({ user, at: new Date(day * DAY) })));
        const feature = Table.fromRows(log.map(({ user, day }) => ({ user, seen: new Date(day * DAY), day })));
        const { table, matches } = await attach(
          target,
          ['user', 'at'],
          [await attachment({ joinKeys: ['user'], asOf }, feature)],
        );
        const expected = rows.map((row) => {
          const known = log.filter(
            ({ user, day }) => user === row.user && row.day - day >= Number(strict) && row.day - day <= (age ?? 99),
          );
          return known.length > 0 ? Math.max(...known.map(({ day }) => day)) : null;
        });
        expect((await table.toRows()).map(({ day }) => day)).toEqual(expected);
        expect(matches).toEqual([expected.filter((day) => day !== null).length]);
      },
    );
    await fc.assert(property, { seed: 12, numRuns: 40 });
  });

  it('works from a pipeline, and refuses a maxAge that is no length of time', async () => {
    const files = [
      'user,day\na,2024-01-10\nb,2024-01-10\n',
      'user,day,plan\na,2024-01-08,free\na,2024-01-11,paid\nb,2023-01-01,free\n',
    ];
    const run = await complete(joining(...files, "joinKeys: ['user'], asOf: { time: 'day', maxAge: '7 days' }"));
    expect((await run.rows('model_input_train')).map(({ plan }) => plan)).toEqual(['free', null]);
    expect(await planError(joining(...files, "joinKeys: ['user'], asOf: { time: 'day', maxAge: '7' }"))).toContain(
      'such as "7 days"',
    );
  });
});

describe('the join stage', () => {
  it('refuses a feature whose keys repeat, with examples and its place', async () => {
    const { error } = await runInProcess(
      joining('id,shop\n1,A\n2,B\n', 'shop,x\nA,8\nA,8\nB,9\n', "joinKeys: ['shop']"),
    );
    expect(error.message).toBe(
      'feature "extra" (pipeline.ts:2): shop must be unique, but 1 value repeats, such as "A" (2 rows).\n' +
        'Aggregate to one row per shop, or add a column to joinKeys.',
    );
  });

  it('keeps every target row, and reports how many match', async () => {
    const run = await complete(
      joining('id,shop\n1,A\n2,B\n3,\n4,C\n', 'shop,x\nA,8\nZ,9\n,1\n,2\n', "joinKeys: ['shop']"),
    );
    const rows = await run.rows('model_input_train');
    expect(rows.sort((a, b) => a.id - b.id).map(({ x }) => x)).toEqual([8, null, null, null]);
    expect(run.nodes.at(-1).notes).toEqual(['extra matches 25%']);
    expect(run.warnings).toMatchObject([{ code: 'fewMatches', subject: 'extra' }]);
  });

  it('tells apart ids that differ in their last digit or in leading zeros', async () => {
    for (const ids of [
      [9007199254740992n, 9007199254740993n],
      ['007', '07', '7'],
    ]) {
      const run = await complete(
        joining(
          csv(
            'id,v',
            ids.map((id) => [id, 0]),
          ),
          csv(
            'id,x',
            ids.map((id, x) => [id, x]),
          ),
          "joinKeys: ['id']",
        ),
      );
      expect(await run.rows('model_input_train')).toEqual(ids.map((id, x) => ({ id, v: 0, x })));
    }
  });
});
