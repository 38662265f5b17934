import { describe, expect, it } from 'vitest';
import { churnFiles, PARTS } from '../../support/churn.ts';
import { complete, planError, runInProcess } from '../../support/in-process.ts';
import { createProject } from '../../support/project.ts';

const TRAIN = { tags: ['train'] };
const estimatorTrial = `({ params, trial }) => {
  return estimator.build({ params: { featureCols: params.featureCols, regParam: trial.suggestFloat('regParam', 1e-4, 1, { log: true }) } });
}`;

function tuned(tuning, { split = 'holdOut()', ...parts } = {}) {
  return createProject(churnFiles({ model: `{ split: ${split}, estimator, tuning: { ${tuning} } }`, ...parts }));
}

const trialsOf = (project) => JSON.parse(project.read('output/08_reporting/tuning/study.json')).trials;
const withoutTimes = (trials) => trials.map(({ ms: _, ...trial }) => trial);

describe('a study', () => {
  it('fits the final model with the best params, and pasting them gives the same model with tuning off', async () => {
    const project = tuned(
      `enabled: ({ params }) => !('plain' in params), optimize: { nTrials: 4 }, score: 'logLoss', estimatorTrial: ${estimatorTrial}`,
    );
    const run = await complete(project);
    const trials = await run.rows('tuning_study');
    const best = trials.reduce((a, b) => (b.value < a.value ? b : a));
    const expected = { best_params: { regParam: best.params_regParam }, best_value: best.value };
    expect(trials.map(({ state }) => state)).toEqual(Array(4).fill('complete'));
    expect(JSON.parse(project.read('output/08_reporting/tuning/best_result.json'))).toEqual(expected);
    expect(await run.rows('tuning_best_result')).toEqual([expected]);
    expect(run.metrics.val.logLoss).toBe(best.value);
    expect((await complete(project)).ran).toEqual([]);

    const model = project.read('output/06_models/churn_model.model.json');
    project.write({
      'conf/local/parameters.yml': `${project.read('output/08_reporting/tuning/best_params.yml')}plain: true`,
    });
    expect((await complete(project)).ran).toContain('model:fit');
    expect(project.read('output/06_models/churn_model.model.json')).toBe(model);
  });

  it('scores the mean over folds, on validation rows only', async () => {
    const score = 'async (predictions) => Math.max(...(await predictions.toRows()).map(({ id }) => id))';
    const project = tuned(
      `study: { direction: 'maximize' }, optimize: { nTrials: 1 }, score: ${score}, estimatorTrial: ${estimatorTrial}`,
      {
        split: "(table) => table.withColumn('fold', sql`id // 80`)",
      },
    );
    await complete(project);
    // The folds end at ids 79 and 159, and the test rows start at 160.
    expect(trialsOf(project)[0].value).toBe((79 + 159) / 2);
  });

  it('goes on when nTrials is raised, with the trials of an unbroken study', async () => {
    const score =
      '(_, { trial }) => { globalThis.scored.push(trial.number); return Math.abs(trial.params.regParam - 0.1); }';
    globalThis.scored = [];
    const tuning = (count) =>
      `study: { seed: 5, direction: 'minimize' }, optimize: { nTrials: ${count} }, score: ${score}, estimatorTrial: ${estimatorTrial}`;
    const [broken, unbroken] = [tuned(tuning(4)), tuned(tuning(8))];
    await complete(broken, TRAIN);
    const first = trialsOf(broken);
    broken.edit('pipeline.ts', 'nTrials: 4', 'nTrials: 8');
    await complete(broken, TRAIN);
    expect(globalThis.scored).toEqual([0, 1, 2, 3, 4, 5, 6, 7]);
    await complete(unbroken, TRAIN);
    expect(withoutTimes(trialsOf(broken))).toEqual(withoutTimes(trialsOf(unbroken)));
    expect(trialsOf(broken).slice(0, 4)).toEqual(first);
  });

  it.each(['grid', 'random'])('runs %s trials side by side, and they are those of one at a time', async (sampler) => {
    const tuning = (optimize) =>
      `study: { sampler: '${sampler}' }, optimize: { nTrials: 5, ${optimize} }, score: 'logLoss',
        estimatorTrial: ({ params, trial }) => estimator.build({
          params: { featureCols: params.featureCols, regParam: trial.suggestCategorical('regParam', [0.01, 0.03, 0.1, 0.3, 1]) } })`;
    const [wide, narrow] = [tuned(tuning('')), tuned(tuning('parallelism: 1'))];
    const widths = [];
    for (const project of [wide, narrow]) {
      await complete(project, TRAIN);
      widths.push(JSON.parse(project.read('output/08_reporting/tuning/study.json')).parallelism);
    }
    expect(widths).toEqual([8, 1]);
    expect(withoutTimes(trialsOf(wide))).toEqual(withoutTimes(trialsOf(narrow)));
  });

  it.each([
    "study: { sampler: 'tpe' }, optimize: { nTrials: 2 }",
    "study: { sampler: 'random', pruner: 'median' }, optimize: { nTrials: 2 }",
    "study: { sampler: 'random' }, optimize: { nTrials: 2, patience: 1 }",
  ])('runs trials in turn where a result steers the next, as with %s', async (options) => {
    const project = tuned(`${options}, score: 'logLoss', estimatorTrial: ${estimatorTrial}`);
    await complete(project, TRAIN);
    expect(JSON.parse(project.read('output/08_reporting/tuning/study.json')).parallelism).toBe(1);
  });

  it('starts afresh when the data, the code or a param that trials read has changed', async () => {
    const score = '(predictions, { params }) => params.bonus + bonus()';
    const project = tuned(
      `study: { direction: 'maximize' }, optimize: { nTrials: 2 }, score: async (p, c) => (${score})(p, c) + (await p.count()), estimatorTrial: ${estimatorTrial}`,
      {
        top: 'const bonus = () => 0;',
      },
    );
    const values = async (params) => {
      await complete(project, { ...TRAIN, params: { bonus: 0, ...params } });
      return trialsOf(project).map(({ value }) => value);
    };
    expect(await values()).toEqual([40, 40]);
    expect(await values({ bonus: 100, tuning: { nTrials: 3 } })).toEqual([140, 140, 140]);
    project.edit('pipeline.ts', '() => 0', '() => 1000');
    expect(await values()).toEqual([1040, 1040]);
    project.write({
      'data/customers.csv': project
        .read('data/customers.csv')
        .replace(/\n(\d),old/g, '\n$1,new')
        .replace(/\n(1\d),old/g, '\n$1,new'),
    });
    expect(await values()).toEqual([1035, 1035]);
  });

  it('ends when patience runs out', async () => {
    const project = tuned(
      `study: { direction: 'minimize' }, optimize: { nTrials: 50, patience: 2 }, score: (_, { trial }) => trial.number, estimatorTrial: ${estimatorTrial}`,
    );
    await complete(project, TRAIN);
    expect(trialsOf(project)).toHaveLength(3);
  });
});

describe('a space over any stage', () => {
  const features = PARTS.features.replace(
    '([orders]) => sql`select id, sum(total) spend from ${orders} group by 1`',
    '([orders], { params }) => sql`select id, sum(least(total, ${params.order.cap})) spend from ${orders} group by 1`',
  );

  it('recomputes only what its values reach, ends when exhausted, and serves a later predict', async () => {
    const project = tuned("score: 'logLoss'", { features });
    project.write({
      'conf/local/parameters.yml': 'order: { cap: 5 }\ntuning: { space: { order.cap: { choice: [6, 1000] } } }',
    });
    const run = await complete(project, TRAIN);
    expect(
      trialsOf(project)
        .map(({ params }) => params['order.cap'])
        .sort(),
    ).toEqual([1000, 6]);
    // These are shared by all trials, and the rest waits for the best params.
    expect(run.nodes.map(({ id }) => id).slice(0, 4)).toEqual([
      'targetUser:population_train',
      'feature:profile_train',
      'label:churned_train',
      'tuning:study',
    ]);

    const predicted = await complete(project, { tags: ['predict'] });
    const plain = await complete(createProject(churnFiles()));
    expect(await predicted.rows('predictions_test')).toEqual(await plain.rows('predictions_test'));
  });

  it('names only keys of parameters.yml', async () => {
    const project = tuned("score: 'auc', space: { regParm: { float: [0, 1] } }");
    expect(await planError(project)).toContain('unknown param "regParm". Did you mean "regParam"?');
  });
});

describe('pruning', () => {
  it('is fed by boosting rounds with no code of the user', async () => {
    const trial = `({ trial }) => new ml.Pipeline({ stages: [
      new ml.VectorAssembler({ inputCols: ['spend'], outputCol: 'features' }),
      new ml.LightGBMClassifier({ numIterations: 20, minDataInLeaf: 5, learningRate: trial.suggestFloat('rate', 0.01, 0.2) })] })`;
    const pruner = '{ shouldPrune: ({ number, reports }) => number === 1 && reports.length === 3 }';
    const project = tuned(
      `study: { pruner: ${pruner} }, optimize: { nTrials: 2 }, score: 'auc', estimatorTrial: ${trial}`,
    );
    await complete(project, TRAIN);
    const [whole, pruned] = trialsOf(project);
    expect([whole.state, whole.reports.length, pruned.state, pruned.reports.length]).toEqual([
      'complete',
      20,
      'pruned',
      3,
    ]);
    // The booster reports a loss, which is turned to the study's direction.
    expect(whole.reports[19].value).toBeGreaterThan(whole.reports[0].value);
  });

  it('is fed by folds', async () => {
    const pruner = '{ shouldPrune: ({ number }) => number === 1 }';
    const project = tuned(
      `study: { pruner: ${pruner} }, optimize: { nTrials: 2 }, score: 'auc', estimatorTrial: ${estimatorTrial}`,
      { split: 'kFold()' },
    );
    await complete(project, TRAIN);
    expect(trialsOf(project).map(({ state, reports }) => [state, reports.length])).toEqual([
      ['complete', 2],
      ['pruned', 1],
    ]);
  });
});

describe('failures', () => {
  const direction = "study: { direction: 'maximize' }";

  it('of single trials are recorded, and never win', async () => {
    const score =
      "(_, { trial }) => { if (trial.number === 0) throw new Error('no luck'); return trial.number === 1 ? NaN : -5; }";
    const project = tuned(`${direction}, optimize: { nTrials: 3 }, score: ${score}, estimatorTrial: ${estimatorTrial}`);
    const run = await complete(project, TRAIN);
    expect(trialsOf(project).map(({ state }) => state)).toEqual(['failed', 'failed', 'complete']);
    expect(run.warnings).toMatchObject([
      { code: 'failedTrials', message: expect.stringMatching(/2 of 3 .*pipeline.ts:\d+\): no luck/) },
    ]);
  });

  it('of all trials end the run early, with their cause', async () => {
    const failing = "({ trial }) => { trial.suggestFloat('x', 0, 1); throw new Error('always broken'); }";
    const { error } = await runInProcess(
      tuned(`optimize: { nTrials: 1000 }, score: 'auc', estimatorTrial: ${failing}`),
      TRAIN,
    );
    expect(error.message).toMatch(/none of the 10 trials has a score.*always broken/);
  });

  it('that the planner can see come before any work', async () => {
    const backwards = estimatorTrial.replace('1e-4, 1, { log: true }', '5, 1');
    expect(await planError(tuned(`score: 'auc', estimatorTrial: ${backwards}`))).toMatch(/regParam.*5.*1/);
    expect(await planError(tuned(`score: 'auc', estimatorTrial: ${estimatorTrial}`, { split: 'undefined' }))).toContain(
      'validation rows',
    );
    expect(await planError(tuned(`score: 'acu', estimatorTrial: ${estimatorTrial}`))).toContain('Did you mean "auc"');
    expect(await planError(tuned(`score: 'rmse', estimatorTrial: ${estimatorTrial}`))).toContain(
      'a metric for regression',
    );
    expect(await planError(tuned(`${direction}, score: 'logLoss', estimatorTrial: ${estimatorTrial}`))).toContain(
      'would pick the worst',
    );
  });
});
