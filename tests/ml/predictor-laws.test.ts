import { describe, expect, it } from 'vitest';
import { collectWarnings } from '../../src/errors/warnings.ts';
import { Table } from '../../src/index.ts';
import { builtInDefinitions, definitionOf } from '../../src/ml/core/registry.ts';
import * as ml from '../../src/ml/index.ts';
import { CLASSIFICATION_METRICS } from '../../src/ml/metrics/classification-metrics.ts';
import { REGRESSION_METRICS } from '../../src/ml/metrics/regression-metrics.ts';
import { closeTo } from '../support/close-to.ts';
import { assembler } from '../support/model-run.ts';
import { CLASSIFIERS, REGRESSORS, seededRows } from '../support/predictors.ts';

const METRICS = { classification: [...CLASSIFICATION_METRICS.keys()], regression: [...REGRESSION_METRICS.keys()] };

/** Every metric of a pipeline that is fitted and measured on these rows. */
async function metricsOf(rows, stages, options = {}, measured = rows) {
  const { task = 'classification' } = options;
  const { result } = await collectWarnings(async () => {
    const model = await new ml.Pipeline({ stages: [assembler(), ...stages] }).fit(Table.fromRows(rows));
    return ml.computeMetrics(model.transform(Table.fromRows(measured)), METRICS[task], {
      task,
      probabilityCol: 'probability',
      ...options,
    });
  });
  return result;
}

it('covers every built-in predictor', () => {
  const predictors = builtInDefinitions().filter(({ name, specs }) => specs.featuresCol && !name.endsWith('Model'));
  expect([...CLASSIFIERS, ...REGRESSORS].map(({ name }) => name)).toEqual(
    expect.arrayContaining(predictors.map(({ name }) => name)),
  );
});

describe.each(CLASSIFIERS)('respelling the label of $name', ({ name, make }) => {
  const indexer = new ml.StringIndexer({ inputCol: 'y', outputCol: 'label' });
  const oneSided = name === 'LightGBMClassifier' ? [{ threshold: 0.3, nativeParams: { scale_pos_weight: 3 } }] : [];

  it.each([-1, 1].flatMap((bias) => [{}, { threshold: 0.3 }, ...oneSided].map((params) => [bias, params])))(
    'changes no metric, with a bias of %d and %j',
    async (bias, params) => {
      const rows = seededRows(120, { bias });
      const spelled = (column, [no, yes]) => rows.map(({ x, z, hit }) => ({ x, z, [column]: hit ? yes : no }));
      const expected = closeTo(await metricsOf(spelled('label', [0, 1]), [make(params)]), 6);
      for (const pair of [
        [1, 2],
        [-1, 1],
        [false, true],
      ])
        expect(await metricsOf(spelled('label', pair), [make(params)]), String(pair)).toEqual(expected);
      for (const pair of [
        [0, 1],
        [false, true],
        ['No', 'Yes'],
      ])
        expect(await metricsOf(spelled('y', pair), [indexer, make(params)]), `indexed ${pair}`).toEqual(expected);
      const named = make({ ...params, positiveLabel: 'churn' });
      expect(await metricsOf(spelled('y', ['stay', 'churn']), [indexer, named])).toEqual(expected);
    },
  );

  it('changes no metric of three classes, and predicts the numbers of the label', async () => {
    const spelled = (values) => seededRows(120).map(({ x, z, tier }) => ({ x, z, label: values[tier] }));
    const expected = closeTo(await metricsOf(spelled([0, 1, 2]), [make()], { positiveLabel: 2 }));
    expect(await metricsOf(spelled([-5, 10, 20]), [make()], { positiveLabel: 20 })).toEqual(expected);
    const table = assembler().transform(Table.fromRows(spelled([1, 2, 3])));
    const scored = await (await make().fit(table)).transform(table).toRows();
    expect(scored.map(({ prediction }) => prediction)).toEqual(
      scored.map(({ probability }) => 1 + probability.indexOf(Math.max(...probability))),
    );
  });

  it.each([
    [['no', 'yes'], 'Turn it into class indices with StringIndexer'],
    [[0.5, 1.5], 'Encode it with StringIndexer, or use a regressor'],
  ])('as %j is refused, with the way out', async ([no, yes], message) => {
    const rows = seededRows(20).map(({ x, z, hit }) => ({ x, z, label: hit ? yes : no }));
    await expect(metricsOf(rows, [make()])).rejects.toThrow(message);
  });
});

describe.each([
  ...CLASSIFIERS.map((each) => ({ ...each, task: 'classification', label: 'hit' })),
  ...REGRESSORS.map((each) => ({ ...each, task: 'regression', label: 'amount' })),
])('$name', ({ name, make, task, label }) => {
  const rows = seededRows(150).map((row) => ({ ...row, label: row[label], held: row.id % 3 === 0 }));

  it('with an integer weight has the metrics of repeated rows', async () => {
    const repeated = rows.flatMap((row) => Array(row.w).fill(row));
    const weighted = await metricsOf(rows, [make({ weightCol: 'w' })], { task, weightCol: 'w' });
    // A forest draws rows, so it is another forest on repeated ones. Its metrics must still weigh alike.
    const fitted = name.includes('Forest') ? [rows, [make({ weightCol: 'w' })]] : [repeated, [make()]];
    expect(weighted).toEqual(closeTo(await metricsOf(...fitted, { task }, repeated), 5));
  });

  /** Values for the params whose declarations suggest none that matters on these rows. */
  const TRIED = {
    featuresCol: ['other'],
    labelCol: ['otherLabel'],
    weightCol: ['w'],
    validationIndicatorCol: ['held'],
    positiveLabel: [false],
    threshold: [0.2],
    thresholds: [[0.9, 0.1]],
    stepSize: [0.5],
    tol: [0.5],
    categoricalSlotNames: [['w']],
    categoricalSlotIndexes: [[2]],
    featureSubsetStrategy: [1],
    minDataInLeaf: [60],
    minInstancesPerNode: [60],
    minSumHessianInLeaf: [60],
    minGainToSplit: [1000],
    lambdaL1: [5],
    maxDepth: [1],
    maxIter: [name.includes('GBT') ? 1 : 0],
    alpha: [0.2],
    nativeParams: [
      { scale_pos_weight: 4 },
      { drop_rate: 0.5 },
      { top_rate: 0.5 },
      { fair_c: 3 },
      { pos_bagging_fraction: 0.5 },
    ],
  };

  function valuesToTry(param, { choices, role, defaultValue, accepts }) {
    if (TRIED[param]) return TRIED[param].filter(accepts);
    if (role === 'output') return ['renamed'];
    if (typeof defaultValue === 'boolean') return [!defaultValue];
    return choices?.filter((choice) => choice !== defaultValue) ?? [0.5, 2, 1.2].filter(accepts).slice(0, 1);
  }

  /** These spell out what the default does on such rows, and a seed only matters to a fit that draws. */
  const SAME_BY_DESIGN = ['objective binary', 'solver newton', 'solver normal', 'family binomial', 'seed 2'];

  it('changes its output or warns, for every param that it accepts', async () => {
    const positive = rows.map((row) => ({
      ...row,
      label: task === 'regression' ? Math.abs(row.label) + 1 : row.label,
      otherLabel: row.z > 0,
      kind: row.tier,
    }));
    const prepare = [
      new ml.StringIndexer({ inputCol: 'kind', outputCol: 'kind' }),
      assembler(['x', 'z', 'w', 'kind']),
      assembler(['z'], 'other'),
    ];
    const table = (await new ml.Pipeline({ stages: prepare }).fit(Table.fromRows(positive))).transform(
      Table.fromRows(positive),
    );
    const outcomeOf = async (params) => {
      const { result, warnings } = await collectWarnings(async () => {
        const model = await make(params).fit(table);
        const scored = model.transform(table);
        return [await scored.schema(), await scored.toRows(), model.booster?.split('end of trees')[0]];
      });
      return JSON.stringify([result, warnings]);
    };
    const plain = await outcomeOf({});
    const idle = [];
    for (const [param, { declaration }] of Object.entries(definitionOf(make()).specs)) {
      const values = valuesToTry(param, declaration);
      if (values.length === 0 && !declaration.choices) idle.push(`${param} has no value to try`);
      for (const value of values) {
        const outcome = await outcomeOf({ [param]: value }).catch((error) => expect(error.name).toBe('UserError'));
        if (outcome === plain) idle.push(`${param} ${typeof value === 'object' ? JSON.stringify(value) : value}`);
      }
    }
    expect(idle.filter((setting) => !SAME_BY_DESIGN.includes(setting))).toEqual([]);
  });
});

it('warns of scale_pos_weight with three classes, and of a metric param that its metric does not read', async () => {
  const table = assembler().transform(Table.fromRows(seededRows(60)));
  const { warnings } = await collectWarnings(async () => {
    const model = await CLASSIFIERS[1].make({ labelCol: 'tier', nativeParams: { scale_pos_weight: 2 } }).fit(table);
    await new ml.MulticlassClassificationEvaluator({ labelCol: 'tier', beta: 2 }).evaluate(model.transform(table));
  });
  expect(warnings).toMatchObject([
    { code: 'unusedParam', subject: 'scale_pos_weight' },
    { code: 'unusedParam', subject: 'beta' },
  ]);
});

describe('labels such as 1, 2 and 3', () => {
  const options = { task: 'classification', classValues: [1, 2, 3] };
  const table = Table.fromRows(
    [
      [1, 1],
      [2, 2],
      [2, 1],
      [3, 1],
    ].map(([label, prediction]) => ({ label, prediction })),
  );

  it('refuse a positiveIndex that may be a label too', async () => {
    await expect(ml.computeMetrics(table, ['recallByLabel'], { ...options, positiveIndex: 2 })).rejects.toThrow(
      'Use positiveLabel',
    );
    expect(await ml.computeMetrics(table, ['recallByLabel'], { ...options, positiveLabel: 2 })).toEqual({
      recallByLabel: 0.5,
    });
  });

  it('count a label that the model lacks as a miss, with a warning', async () => {
    const { result, warnings } = await collectWarnings(() =>
      ml.computeMetrics(table, ['accuracy', 'recall'], { ...options, classValues: [1, 2] }),
    );
    expect([result, warnings[0].code]).toEqual([{ accuracy: 0.5, recall: 0.5 }, 'unseenLabels']);
  });

  it('are two classes where a plain table holds just two', async () => {
    expect(await ml.computeMetrics(table.limit(3), ['recall'], { task: 'classification' })).toEqual({ recall: 0.5 });
  });
});

it.each([
  [1, { nativeParams: { scale_pos_weight: 2 } }],
  [3, {}],
])('keeps SHAP values those of class 1 where class 0 is the positive one (%#)', async (index, params) => {
  const table = assembler().transform(Table.fromRows(seededRows(60)));
  const model = await CLASSIFIERS[index]
    .make({ ...params, labelCol: 'hit', positiveLabel: false, featuresShapCol: 'shap' })
    .fit(table);
  for (const { shap, rawPrediction } of await model.transform(table).toRows())
    expect(shap[0] + shap[1] + shap[2]).toBeCloseTo(rawPrediction[1], 9);
});
