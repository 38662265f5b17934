import { describe, expect, it } from 'vitest';
import { loadModel } from '../../../src/client/index.ts';
import { groupKFold, holdOut, rollingTimeSplit, sql, timeSplit } from '../../../src/index.ts';
import * as ml from '../../../src/ml/index.ts';
import { churnFiles } from '../../support/churn.ts';
import { complete } from '../../support/in-process.ts';
import { assembler, runModel } from '../../support/model-run.ts';
import { createProject } from '../../support/project.ts';

const STACK = `{ name: 'stack', build: ({ params }) => new ml.Pipeline({ stages: [
  new ml.VectorAssembler({ inputCols: params.featureCols }),
  new ml.StackingClassifier({ numFolds: 2, estimators: {
    linear: new ml.LogisticRegression({ regParam: params.regParam }),
    trees: new ml.LightGBMClassifier({ numIterations: 20, earlyStoppingRound: 3, minDataInLeaf: 5 }),
  } }),
] }) }`;

const churn = (changes) => createProject(churnFiles(changes));
const membersIn = ({ ran }, node) => ran.filter((id) => id.startsWith(`model:${node}[`)).length;

it('fits each member on each fold in a node of its own, and again only the member that changed', async () => {
  const project = churn({ model: `{ split: holdOut(), final: 'refit', estimator: ${STACK} }` });
  const first = await complete(project);
  expect([membersIn(first, 'foldMember'), membersIn(first, 'member'), first.warnings]).toEqual([6, 6, []]);
  const second = await complete(project, { params: { regParam: 0.5 } });
  expect([membersIn(second, 'foldMember'), membersIn(second, 'member')]).toEqual([3, 3]);
  expect((await complete(project, { params: { regParam: 0.5 } })).ran).toEqual([]);
  expect((await complete(project, { params: { regParam: 0.5 }, cache: false })).metrics).toEqual(second.metrics);
  expect(project.read('output/08_reporting/report.html')).toMatch(/out-of-fold log loss.*linear/s);

  const served = await loadModel('churn@1', { project: project.dir });
  const [inputs, expected] = [await first.rows('model_input_test'), await first.rows('predictions_test')];
  const predicted = await served.predict(inputs.map(({ spend, age }) => ({ spend, age })));
  expect(predicted.map((row) => row.probability_Yes)).toEqual(expected.map((row) => row.probability_Yes));
});

it('tunes a member, and then spreads the fits of the best trial', async () => {
  const tuning = "{ score: 'logLoss', space: { regParam: { choice: [0.001, 100] } }, study: { sampler: 'grid' } }";
  const project = churn({ model: `{ split: holdOut(), estimator: ${STACK}, tuning: ${tuning} }` });
  const run = await complete(project);
  const best = JSON.parse(project.read('output/08_reporting/tuning/best_result.json'));
  expect([best.best_params, membersIn(run, 'member')]).toEqual([{ regParam: 0.001 }, 6]);
  expect(best.best_value).toBeCloseTo(run.metrics.val.logLoss, 12);
});

describe('the folds of an ensemble', () => {
  const rows = Array.from({ length: 96 }, (_, id) => ({
    id,
    x: id,
    z: Math.floor(id / 6),
    day: new Date(Date.UTC(2024, 0, 1 + Math.floor(id / 6))),
    y: Math.sin(id),
  }));

  /** Every pair of a row that a member was fitted on, and one that it then predicted without having seen it. */
  async function pairsOf(model, ...first) {
    const calls = [];
    let fits = 0;
    const Spy = ml.defineRegressor({
      name: 'Spy',
      fit({ features }) {
        fits++;
        return features;
      },
      predict(row, _, seen) {
        calls.push({ row, seen });
        return row[0];
      },
    });
    const stack = new ml.StackingRegressor({ estimators: { spy: new Spy() }, numFolds: 3, labelCol: 'y' });
    const run = await runModel(rows, () => [...first, assembler(), stack], { model, tags: ['train'] });
    expect(run.nodes.map(({ id }) => id)).toContain('model:member[3]');
    const unseen = calls.filter(({ row, seen }) => !seen.some(([x]) => x === row[0]));
    return { fits, calls, pairs: unseen.flatMap(({ row, seen }) => seen.map((other) => [other[1], row[1]])) };
  }

  it.each([
    ['holdOut', holdOut({ groupCol: 'z' }), 4],
    ['groupKFold', groupKFold({ groupCol: 'z', numFolds: 2 }), 12],
    ["the user's own folds", (table) => table.withColumn('fold', sql`(z % 3)::INTEGER`), 13],
  ])('keep the groups of %s whole, and are each fitted once', async (_, split, count) => {
    const { pairs, fits } = await pairsOf({ split });
    expect([pairs.length > 0, pairs.filter(([seen, predicted]) => seen === predicted), fits]).toEqual([
      true,
      [],
      count,
    ]);
  });

  it.each([
    ['timeSplit', timeSplit({ timeCol: 'day', valPeriod: '2 days', gap: '2 days' })],
    ['rollingTimeSplit', rollingTimeSplit({ timeCol: 'z', numFolds: 2, valPeriod: 1, gap: 2 })],
  ])('keep the order and the gap of %s', async (_, split) => {
    const { pairs } = await pairsOf({ split });
    expect(Math.min(...pairs.map(([seen, predicted]) => predicted - seen))).toBe(3);
  });

  it('do not turn random where the groups are dropped on the way', async () => {
    const model = { split: holdOut({ groupCol: 'z' }), trainOnly: (table) => table.select('id', 'x', 'z', 'y') };
    await expect(pairsOf(model)).rejects.toThrow('set groupCol or timeCol on the ensemble');
  });

  it('keep the copies of a row together', async () => {
    const { calls } = await pairsOf({ split: holdOut(), trainOnly: (table) => table.union(table) });
    const copies = calls.map(({ row, seen }) => seen.filter(([x]) => x === row[0]).length);
    expect(new Set(copies)).toEqual(new Set([0, 2]));
  });

  it('are fitted again in one go where an earlier stage gives each activity other rows', async () => {
    let draws = 0;
    const Drawn = ml.defineEstimator({
      name: 'Drawn',
      params: {
        inputCol: ml.param.column('input', '').default('z'),
        outputCol: ml.param.column('output', '').default('z'),
      },
      outputs: () => ({ z: 'double' }),
      fit: () => draws++,
      transform: (table, _, shift) => table.withColumn('z', sql`z + ${shift}::DOUBLE`),
    });
    expect((await pairsOf({ split: holdOut() }, new Drawn())).fits).toBe(8);
  });
});
