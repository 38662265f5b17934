import { rmSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { CUSTOMERS, churnFiles, PARTS } from '../../support/churn.ts';
import { complete, planError, runInProcess } from '../../support/in-process.ts';
import { createProject } from '../../support/project.ts';

const inParts = (partitions) => ({ params: { engine: { partitions } } });
const byId = (a, b) => a.id - b.id;

function martFiles(step, rest = '') {
  const unused = { targetUser: undefined, features: undefined, label: undefined, model: undefined, post: undefined };
  return churnFiles({ ...unused, marts: `{ rawToIntermediate: [{ output: 'made', ${step} }] } ${rest}` });
}

describe('partitions by key', () => {
  it('give the features, model input and predictions of an unpartitioned run', async () => {
    const features = PARTS.features.replaceAll('joinKeys:', "partitionBy: ['id'], joinKeys:");
    const files = churnFiles({ features });
    const whole = await complete(createProject(files));
    const parted = await complete(createProject(files), inParts(3));
    expect(whole.ran.filter((id) => id.startsWith('part:'))).toEqual([]);
    for (const id of ['feature:spend_train', 'join:test', 'model:predict'])
      expect(parted.ran).toContain(`part:${id}[2]`);
    expect(await parted.rows('spend_test')).toEqual(CUSTOMERS.map(({ id, spend }) => ({ id, spend })));
    for (const name of ['model_input_train', 'predictions_test'])
      expect(await parted.rows(name)).toEqual(await whole.rows(name));
    const joinOf = ({ nodes }) => nodes.find(({ id }) => id === 'join:train').notes;
    expect([parted.metrics, joinOf(parted), parted.warnings]).toEqual([whole.metrics, joinOf(whole), whole.warnings]);
  });

  it('bring equal keys of other types together, and give a table without the key to all', async () => {
    const project = createProject({
      ...martFiles(`inputs: ['customers', 'orders', 'outcomes'], partitionBy: ['id'],
        build: ([customers, orders, rates]) => sql\`select id, total * rate as due from \${customers} join \${orders} using (id), \${rates}\``),
      'data/orders.csv': 'id,total\n1.0,5\n2.0,6\n2.5,1\n3.0,7\n4.0,8\n',
      'data/outcomes.csv': 'rate\n10\n',
    });
    const rows = await (await complete(project, inParts(4))).rows('made');
    expect(rows.sort(byId).map(({ due }) => due)).toEqual([50, 60, 70, 80]);
  });

  it.each([
    ['id, total / sum(total) over () as share from ${orders}', 'other values of "share"'],
    ['* from ${orders} order by total, id limit 5', '10 rows instead of 5'],
    ['id + 1 as id, total from ${orders}', 'rows whose id it was not given'],
  ])('refuse select %s', async (query, reason) => {
    const step = `inputs: ['orders'], partitionBy: ['id'], build: ([orders]) => sql\`select ${query}\``;
    expect((await runInProcess(createProject(martFiles(step)), inParts(2))).error.message).toContain(reason);
  });

  it('let a difference pass that the allow list names', async () => {
    const step = "inputs: ['orders'], partitionBy: ['id'], build: ([orders]) => orders.limit(5)";
    const run = await complete(createProject(martFiles(step, ", allow: ['partitionMismatch:made']")), inParts(2));
    expect(await run.rows('made')).toHaveLength(10);
  });

  it.each([
    ["partitionBy: ['idd']", 'Did you mean "id"?'],
    ["partitionBy: ['id'], build: ([orders]) => orders.select('total')", 'lacks the partitionBy column "id"'],
    ["partitionBy: 'id'", "must be column names, such as ['id'], or 'source'"],
  ])('find the mistake in %s while planning, even with one partition', async (step, reason) => {
    expect(await planError(createProject(martFiles(`inputs: ['orders'], ${step}`)))).toContain(reason);
  });

  it('are made again for each trial whose params reach them', async () => {
    const files = churnFiles({
      features: PARTS.features
        .replace('build: ([orders])', "partitionBy: ['id'], build: ([orders], { params })")
        .replace('sum(total)', 'sum(least(total, ${params.cap}))'),
      model: `{ split: holdOut(), estimator, tuning: {
        score: 'logLoss', space: { cap: { int: [5, 60] } }, optimize: { nTrials: 2, parallelism: 1 } } }`,
    });
    files['conf/base/parameters.yml'] += 'cap: 30\n';
    const scores = async (options) => {
      const run = await complete(createProject(files), { tags: ['train'], ...options });
      return (await run.rows('tuning_study')).map(({ value }) => value);
    };
    const whole = await scores({});
    expect(new Set(whole).size).toBe(2);
    expect(await scores(inParts(2))).toEqual(whole);
  });
});

describe('a partition in which a row function gives no rows', () => {
  const sixKeys = { 'data/orders.csv': 'id,total\n1,5\n2,6\n3,7\n4,8\n5,9\n6,10\n' };
  const rowsOf = async (files, count) =>
    (await (await complete(createProject(files), inParts(count))).rows('made')).sort(byId);

  it.each([
    "orders.mapRows(({ id, total }) => ({ id, size: total > 9 ? 'large' : null })).mapBatches((rows) => rows)",
    "orders.join(orders.mapRows(({ id }) => (id === 2 ? { id, note: 'two' } : null)), 'id', 'left')",
  ])('leaves the rows of %s as they are in one piece', async (build) => {
    const files = {
      ...martFiles(`inputs: ['orders'], partitionBy: ['id'], build: ([orders]) => ${build}`),
      ...sixKeys,
    };
    const whole = await rowsOf(files, 1);
    expect([whole.length, await rowsOf(files, 3)]).toEqual([6, whole]);
  });

  it('may be a file of a source, and fails only if all are so', async () => {
    const files = (least) => ({
      ...martFiles(
        `inputs: ['events'], partitionBy: 'source', build: ([events]) => events.mapRows(({ n }) => (n > ${least} ? { id: n } : null))`,
      ),
      'conf/base/catalog.yml': 'events: { type: csv, filepath: events }',
      ...{ 'events/a.csv': 'n\n1\n', 'events/b.csv': 'n\n', 'events/c.csv': 'n\n3\n' },
    });
    expect(await rowsOf(files(1), 1)).toEqual([{ id: 3 }]);
    await expect(rowsOf(files(3), 1)).rejects.toThrow('the row function gave no rows');
  });

  it('may be a range of the rows to predict', async () => {
    const top =
      "const Late = ml.defineTransformer({ name: 'Late', params: {}, outputs: () => ({}), transform: (rows) => rows.mapRows((row) => (row.id >= 160 && row.id < 185 ? null : row)) });";
    const project = createProject(churnFiles({ top }));
    project.edit('pipeline.ts', 'stages: [', 'stages: [new Late({}),');
    expect(await (await complete(project, inParts(3))).rows('predictions_test')).toHaveLength(15);
  });
});

describe('partitions of a source', () => {
  it('compute only a new or changed day, wherever it sorts', async () => {
    const project = createProject({
      ...martFiles(`inputs: ['events'], partitionBy: 'source',
        build: ([events]) => sql\`select day::varchar as day, sum(n) as n from \${events} group by 1\``),
      'conf/base/catalog.yml': 'events: { type: csv, filepath: events }',
      'events/day=2024-01-02/a.csv': 'n\n1\n2\n',
      'events/day=2024-01-02/b.csv': 'n\n4\n',
      'events/day=2024-01-03/a.csv': 'n\n8\n',
    });
    expect((await complete(project)).ran).toEqual(['part:mart:made[0]', 'part:mart:made[1]', 'mart:made']);

    // The same bytes as another day's, which must not be taken for that day.
    project.write({ 'events/day=2024-01-01/a.csv': 'n\n8\n' });
    const grown = await complete(project);
    expect(grown.ran).toEqual(['part:mart:made[0]', 'mart:made']);
    expect((await grown.rows('made')).map(Object.values)).toEqual([
      ['2024-01-01', 8],
      ['2024-01-02', 7],
      ['2024-01-03', 8],
    ]);

    rmSync(project.path('events/day=2024-01-02/a.csv'));
    expect((await complete(project)).ran).toEqual(['part:mart:made[1]', 'mart:made']);
  });

  it('keep two splits apart that share only their first file', async () => {
    const step =
      "{ inputs: { train: ['old'], test: ['new'] }, output: 'rows', joinKeys: ['id'], partitionBy: 'source' }";
    const unused = { targetUser: undefined, label: undefined, model: undefined, post: undefined };
    const project = createProject({
      ...churnFiles({ ...unused, features: `[${step}]` }),
      'conf/base/catalog.yml': 'old: { filepath: old }\nnew: { filepath: new }',
      'old/1.csv': 'id,x\n1,5\n',
      'old/2.csv': 'id,x\n2,6\n',
      'new/1.csv': 'id,x\n1,5\n',
      'new/2.csv': 'id,x\n3,7\n',
    });
    expect((await (await complete(project)).rows('rows_test')).map(({ id }) => id)).toEqual([1, 3]);
  });
});
