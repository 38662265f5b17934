import { existsSync, readdirSync } from 'node:fs';
import { describe, expect, it, onTestFinished } from 'vitest';
import { definePipeline, evaluator, sql } from '../../src/index.ts';
import { LinearRegression, Pipeline, VectorAssembler } from '../../src/ml/index.ts';
import { runPipeline, runStage } from '../../src/testing/index.ts';
import { createProject } from '../support/project.ts';

const CUSTOMERS = [1, 2, 3, 4, 5].map((id) => ({ id, cohort: id < 5 ? 'train' : 'test', value: 4 * id + 1 }));
const ORDERS = CUSTOMERS.flatMap(({ id }) => [0, 1].map(() => ({ id, total: id })));

const spend = {
  inputs: ['paid'],
  output: 'spend',
  joinKeys: ['id'],
  build: ([paid], { params }) => paid.groupBy('id').agg({ spend: sql`sum(total) * ${params.rate}` }),
};

function shop(changes = {}) {
  const stages = () => [new VectorAssembler({ inputCols: ['spend'] }), new LinearRegression({ labelCol: 'value' })];
  return definePipeline({
    name: 'shop',
    path: {},
    marts: {
      rawToIntermediate: [
        { inputs: ['orders'], output: 'paid', build: ([orders]) => orders.filter(sql`total > 0`) },
        { inputs: ['absent'], output: 'unrelated' },
      ],
    },
    targetUser: {
      inputs: ['customers'],
      output: 'population',
      build: ([customers], { dataType }) => customers.filter(sql`cohort = ${dataType}`).select('id'),
    },
    features: [spend],
    label: { inputs: ['customers'], output: 'worth', joinKeys: ['id'], build: ([all]) => all.select('id', 'value') },
    model: { estimator: { name: 'line', build: () => new Pipeline({ stages: stages() }) } },
    post: { evaluate: evaluator(['rmse']) },
    ...changes,
  });
}

function options(more = {}) {
  const { dir } = createProject({
    'conf/base/parameters.yml': 'rate: 1',
    'conf/base/catalog.yml': 'orders: { filepath: orders.csv }\nspend: { type: csv, filepath: spend.csv }',
    'orders.csv': 'id,total\n9,100\n',
  });
  return { projectDir: dir, ...more };
}

describe('runPipeline', () => {
  it('trains and predicts on rows in memory, and writes nothing into the project', async () => {
    const given = options({ data: { customers: CUSTOMERS, orders: ORDERS } });
    const run = await runPipeline(shop(), given);
    onTestFinished(run.remove);
    expect(await run.rows('predictions_test')).toEqual([{ id: 5, value: 21, prediction: expect.closeTo(21, 6) }]);
    expect(run.metrics.test.rmse).toBeCloseTo(0, 6);
    expect((await run.loadModel('line')).stages[1].intercept).toBeCloseTo(1, 6);
    expect(readdirSync(given.projectDir).sort()).toEqual(['conf', 'orders.csv', 'package.json']);
    run.remove();
    expect(existsSync(run.outputDir)).toBe(false);
  });

  it("refuses rows for a name that nothing reads, or that is a stage's output", async () => {
    await expect(runPipeline(shop(), options({ data: { order: ORDERS } }))).rejects.toThrow('Did you mean "orders"?');
    const data = { customers: CUSTOMERS, spend: ORDERS };
    await expect(runPipeline(shop(), options({ data }))).rejects.toThrow('data.spend: a stage makes this table');
  });
});

describe('runStage', () => {
  it('runs a feature through its marts, from the catalog or from given rows', async () => {
    expect(await runStage(shop(), 'spend', options())).toEqual([{ id: 9, spend: 100 }]);
    const given = options({ data: { paid: [{ id: 1, total: -3 }] }, params: { rate: 2 } });
    expect(await runStage(shop(), 'spend', given)).toEqual([{ id: 1, spend: -6 }]);
  });

  it('runs a mart without the other marts', async () => {
    const orders = [{ total: 0 }, { total: 7 }];
    expect(await runStage(shop(), 'paid', options({ data: { orders } }))).toEqual([{ total: 7 }]);
  });

  it('tells the function its split', async () => {
    const given = options({ data: { customers: CUSTOMERS }, dataType: 'test' });
    expect(await runStage(shop(), 'population', given)).toEqual([{ id: 5 }]);
  });

  it("makes a run's checks", async () => {
    const features = [{ ...spend, build: undefined }];
    const run = runStage(shop({ features }), 'spend', options({ data: { paid: ORDERS } }));
    await expect(run).rejects.toThrow('feature "spend": id must be unique');
    await expect(runStage(shop(), 'spent', options())).rejects.toThrow('Did you mean "spend"?');
  });

  it('explains a build that takes its list of inputs for a table', async () => {
    for (const build of [(paid) => paid.select('id'), (paid) => paid.filter(sql`true`)])
      await expect(runStage(shop({ features: [{ ...spend, build }] }), 'spend', options())).rejects.toThrow(
        'in brackets',
      );
  });

  it("calls the caller's own function, and keeps what it throws", async () => {
    const thrown = new RangeError('too much');
    const refuse = () => Promise.reject(thrown);
    const features = [{ ...spend, build: ([paid]) => paid.mapRows(refuse) }];
    const error = await runStage(shop({ features }), 'spend', options()).catch((caught) => caught);
    expect(error.message).toContain('feature "spend"');
    expect(error.cause).toBe(thrown);
  });
});
