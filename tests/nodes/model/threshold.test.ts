import { expect, it } from 'vitest';
import { loadModel } from '../../../src/client/index.ts';
import { evaluator, holdOut, kFold, sql, Table } from '../../../src/index.ts';
import * as ml from '../../../src/ml/index.ts';
import { baselineScores } from '../../../src/nodes/post/diagnostics/scores.ts';
import { churnFiles } from '../../support/churn.ts';
import { complete } from '../../support/in-process.ts';
import { assembler, indexer, runModel } from '../../support/model-run.ts';
import { createProject } from '../../support/project.ts';

const rowsWith = (labels) =>
  Array.from({ length: 240 }, (_, id) => {
    const [x, z] = [Math.sin(id * 1.7), Math.cos(id * 0.9)];
    return { id, x, z, w: 1 + (id % 5), y: labels[Number(x + z / 2 + Math.sin(id * 12.3) > 0.6)] };
  });
const linear = (params) => new ml.LogisticRegression({ labelCol: 'y', regParam: 0.01, ...params });
const named = (name) => ({ probabilityCol: name, predictionCol: `${name}_class`, rawPredictionCol: `${name}_raw` });
const query = (columns) => new ml.SQLTransformer({ statement: `SELECT *, ${columns} FROM __THIS__` });

const f1 = ({ hits, alarms, misses }) => (2 * hits) / (2 * hits + alarms + misses);
const saving = ({ alarms, misses }) => -(alarms + 6 * misses);
const COSTS = { costs: { falsePositive: 1, falseNegative: 6 } };

const CASES = {
  'a hold-out': { labels: [0, 1], stages: () => [linear()], model: { split: holdOut({ trainRatio: 0.6 }) } },
  'weights, costs and class 0 of the labels 1 and 2, after a refit': {
    labels: [2, 1],
    options: { positiveLabel: 1, weightCol: 'w' },
    stages: () => [linear()],
    model: { split: kFold({ numFolds: 2 }), threshold: COSTS },
    gain: saving,
  },
  'averaged folds of an ensemble': {
    labels: ['No', 'Yes'],
    label: { encode: indexer },
    stages: () => [new ml.VotingClassifier({ estimators: { a: linear({ labelCol: 'label' }) } })],
    model: { split: kFold({ numFolds: 2 }), final: 'average' },
  },
  'a blend of one number, for class 0': {
    labels: [true, false],
    options: { positiveLabel: false },
    stages: () => [linear(named('a')), linear(named('b')), query('(a."#1" + pow(b."#1", 2)) / 2 AS probability')],
    model: { split: holdOut({ trainRatio: 0.6 }), final: 'refit' },
  },
};

it.each(Object.keys(CASES))('finds what brute force finds, and predicts by it, with %s', async (name) => {
  const { labels, stages, model, label, options = {}, gain = f1 } = CASES[name];
  const [data, positive] = [rowsWith(labels), labels[1]];
  const run = await runModel(data, () => [assembler(), ...stages()], {
    model: { threshold: { metric: 'f1' }, ...model },
    evaluate: evaluator(['f1'], options),
    label,
  });
  const chance = (row) => row[`probability_${positive}`];
  const counts = (rows, isFlagged) => {
    const total = (flagged, actual) =>
      rows.reduce(
        (sum, row) => sum + (isFlagged(row) === flagged && (row.y === positive) === actual ? (row.w ?? 1) : 0),
        0,
      );
    return { hits: total(true, true), alarms: total(true, false), misses: total(false, true) };
  };
  const isPredicted = (row) => row.predictedLabel === positive;
  const [train, val, test] = await Promise.all(
    ['train', 'val', 'test'].map((split) => run.rows(`predictions_${split}`)),
  );
  const gainAbove = (cut) => gain(counts(val, (row) => chance(row) > cut));
  expect(gain(counts(val, isPredicted))).toBe(Math.max(...[0, ...val.map(chance)].map(gainAbove)));
  expect(gain(counts(val, isPredicted))).toBeGreaterThan(gainAbove(0.5));

  const threshold = Number(run.nodes.find(({ id }) => id === 'model:threshold').notes[0].split(' ')[1]);
  for (const rows of [train, val, test])
    expect(rows.map(isPredicted)).toEqual(rows.map((row) => chance(row) > threshold));
  expect(run.metrics.test.f1).toBeCloseTo(f1(counts(test, isPredicted)), 12);
  expect(run.codes).toEqual([]);

  if (model.final === 'average') {
    expect((await run.loadModel('fitted.fold1')).stages[1].params.threshold).toBe(threshold);
    return;
  }
  const saved = await ml.loadStage(`${run.outputDir}/06_models/fitted.model.json`);
  const scored = await saved.transform(Table.fromRows(data).filter(sql`id % 4 = 0`)).toRows();
  expect(scored.map(({ prediction }) => prediction)).toEqual(test.map(({ prediction }) => prediction));
});

it('holds the baseline to the threshold too', async () => {
  const rows = Table.fromRows([1, 2, 2, 2].map((y) => ({ y })));
  const classes = { classes: ['1', '2'], classValues: [1, 2], positiveLabel: '1' };
  const measure = { ...classes, task: 'classification', labelCol: 'y', metrics: ['recall', 'accuracy'] };
  const at = (value) => baselineScores(rows, measure, { shares: [0.25, 0.75] }, { value, positiveLabel: '1' });
  expect([await at(0.2), await at(0.3)]).toEqual([
    { recall: 1, accuracy: 0.25 },
    { recall: 0, accuracy: 0.75 },
  ]);
});

it("refits nothing for a new threshold, even with the user's own code, and makes it a version to serve and promote", async () => {
  const top = `const Own = ml.defineClassifier({ name: 'Own', fit: () => 100, predict: ([spend], _, most) => [spend / most, 1 - spend / most] });`;
  const estimator = `{ name: 'own', build: ({ params }) => new ml.Pipeline({ stages: [
    new ml.VectorAssembler({ inputCols: ['spend'] }),
    new ml.VotingClassifier({ estimators: { own: new Own(), linear: new ml.LogisticRegression({ regParam: params.regParam }) } }),
  ] }) }`;
  const tuning = "{ score: 'logLoss', space: { regParam: { choice: [0.01] } }, study: { sampler: 'grid' } }";
  const model = `{ split: holdOut(), final: 'refit', estimator: ${estimator}, tuning: ${tuning}, /* here */ }`;
  const post = "{ evaluate: evaluator(['f1']), promote: { metric: 'f1' } }";
  const project = createProject(churnFiles({ top, model, post }));
  const plain = await complete(project);
  expect([plain.threshold, plain.nodes.filter(({ id }) => id.includes('threshold'))]).toEqual([undefined, []]);

  const after = ['model:threshold', 'model:predict', 'model:drift', 'evaluate:val', 'evaluate:test', 'promotion'];
  project.edit('pipeline.ts', '/* here */', 'threshold: ({ params }) => params.cut');
  const high = await complete(project, { params: { cut: 0.99 } });
  expect([high.ran, high.model.version, high.promotion.outcome]).toEqual([after, 2, 'rejected']);
  expect(high.promotion.comparison).toMatchObject({ candidate: 0, current: plain.metrics.test.f1 });
  project.edit('pipeline.ts', 'params.cut', 'params.rule');
  const low = await complete(project, { params: { rule: COSTS } });
  expect([low.ran, low.model.version]).toEqual([after, 3]);
  expect(low.threshold.reason).toMatch(/lowest mean cost .* on the 40 validation rows/);

  const later = await complete(project, { tags: ['predict'], model: '2' });
  expect(later.threshold.value).toBe(0.99);
  expect(await later.rows('predictions_test')).toEqual(await high.rows('predictions_test'));
  const served = loadModel('churn@3', { project: project.dir });
  const predicted = await served.predict((await low.rows('model_input_test')).map(({ spend }) => ({ spend })));
  const { value } = (await served.describe()).threshold;
  expect(predicted.map((row) => row.predictedLabel === 'Yes')).toEqual(
    predicted.map((row) => row.probability_Yes > value),
  );
  expect(predicted.some((row) => row.predictedLabel === 'Yes' && row.probability_Yes < 0.5)).toBe(true);
});

const split = holdOut({ trainRatio: 0.6 });
const Voter = ml.defineEstimator({
  name: 'Voter',
  params: { labelCol: ml.param.column('fit', 'The label.').default('y') },
  outputs: () => ({ prediction: 'BOOLEAN' }),
  fit: () => 0,
  transform: (table) => table.withColumn('prediction', sql`x > 0`),
});

it.each([
  [/this model does regression/, { last: [new ml.LinearRegression({ labelCol: 'y' })] }],
  [/gives no probabilities/, { last: [new Voter()] }],
  [/the label has 3 classes/, { rows: rowsWith([0, 1]).map((row) => ({ ...row, y: row.id % 3 })) }],
  [/validation rows, and there are none/, { model: { split: undefined } }],
  [/auc is the same at every threshold/, { model: { threshold: { metric: 'auc' } } }],
  [/prevalence is the same at every threshold/, { model: { threshold: { metric: 'prevalence' } } }],
  [/costs.falseNegative must be a number above 0/, { model: { threshold: { costs: { falsePositive: 1 } } } }],
  [/must be a number, .* but is "f1"/, { model: { threshold: 'f1' } }],
  [/from 0 to 1, but is 30/, { model: { threshold: () => 30 } }],
  [/LogisticRegression sets its own threshold/, { last: [linear({ threshold: 0.3 })] }],
  [/a stage sets its own threshold/, { last: [linear({ predictionCol: 'own' }), query('x > 0 AS prediction')] }],
])('refuses with %s', async (message, { rows = rowsWith([0, 1]), last = [linear()], model }) => {
  const options = { model: { split, threshold: { metric: 'f1' }, ...model } };
  await expect(runModel(rows, () => [assembler(), ...last], options)).rejects.toThrow(message);
});

it('warns of a metric that favours an extreme', async () => {
  const model = { split, threshold: { metric: 'recall' } };
  expect((await runModel(rowsWith([0, 1]), () => [assembler(), linear()], { model })).codes).toEqual([
    'extremeThreshold',
  ]);
});
