import { expect, it } from 'vitest';
import { sql } from '../../../src/table/sql.ts';
import { entryOf, open } from '../../catalog/sandbox.ts';
import { churnFiles, PARTS } from '../../support/churn.ts';
import { complete, planError } from '../../support/in-process.ts';
import { createProject } from '../../support/project.ts';
import { textsOf } from '../../support/typed-values.ts';

function mart(build) {
  const unused = { targetUser: undefined, features: undefined, label: undefined, model: undefined, post: undefined };
  const step = `{ output: 'made', inputs: ['orders'], partitionBy: ['id'], build: ([orders]) => ${build} }`;
  const orders = `id\n${Array.from({ length: 12 }, (_, id) => id).join('\n')}\n`;
  return createProject({
    ...churnFiles({ ...unused, marts: `{ rawToIntermediate: [${step}] }` }),
    'data/orders.csv': orders,
  });
}

it('keeps intervals and decimals through partitions whose row function gives two types', async () => {
  const project = mart(`orders.select('id', { gap: sql\`to_hours(1500 * (id - 1))\`, price: sql\`0.49\` })
    .mapRows((row) => (row.id === 2 ? { ...row, price: 0.125 } : row))`);
  const { handle } = await complete(project, { params: { engine: { partitions: 2 } } });
  expect(await textsOf((await handle.load('made')).orderBy('id').limit(3))).toEqual([
    { id: '0', gap: '-1500:00:00', price: '0.49' },
    { id: '1', gap: '00:00:00', price: '0.49' },
    { id: '2', gap: '1500:00:00', price: '0.125' },
  ]);
});

it('carries a negative interval from a feature to the output folder', async () => {
  const features = PARTS.features.replace("select('id', 'age')", "select('id', 'age', { gap: sql`to_hours(-1500)` })");
  const project = createProject(churnFiles({ features }));
  await complete(project);
  const { table } = await open(entryOf({ filepath: '**/model_input_train.parquet' }, { projectDir: project.dir }));
  expect(await table.select({ hours: sql`epoch(gap) / 3600` }).distinct().toRows()).toEqual([{ hours: -1500 }]);
});

it('refuses in the plan a column that no checkpoint holds', async () => {
  expect(await planError(mart("orders.withColumn('pair', sql`(id, 1)`)"))).toContain('column "pair" cannot be stored');
});
