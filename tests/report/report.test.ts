import { writeFileSync } from 'node:fs';
import { describe, expect, it, vi } from 'vitest';
import { loadPipeline } from '../../src/client/index.ts';
import { compareRuns } from '../../src/client/runs/compare-runs.ts';
import { renderReport } from '../../src/report/render-report.ts';
import { readRunReport } from '../../src/report/run-report.ts';
import { saveCheckpoint } from '../../src/store/checkpoints.ts';
import { RunRecords } from '../../src/store/runs.ts';
import { openStore } from '../../src/store/store.ts';
import { CUSTOMERS, churnFiles } from '../support/churn.ts';
import { complete, runInProcess } from '../support/in-process.ts';
import { createProject } from '../support/project.ts';
import { readReport } from './read-report.ts';

const [TRAIN, TEST] = ['old', 'new'].map((wanted) => CUSTOMERS.filter(({ cohort }) => cohort === wanted));
const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

describe('the report', () => {
  it('sets metrics beside the baseline and the previous run, and compare shows only what differs', async () => {
    const project = createProject(churnFiles({ model: '{ split: kFold(), estimator }' }));
    const first = await complete(project);
    expect(first.report).toBe(project.path('output/08_reporting/report.html'));
    const report = readReport(first.report);

    const share = mean(TRAIN.map(({ churn }) => Number(churn === 'Yes')));
    const loss = mean(TEST.map(({ churn }) => -Math.log(churn === 'Yes' ? share : 1 - share)));
    const [auc, logLoss] = report.metrics.rows.slice(-2);
    const withInterval = expect.stringMatching(`^${first.metrics.test.auc.toPrecision(4)} [\\d.]+ to [\\d.]+$`);
    expect(auc).toEqual(['auc', withInterval, expect.stringMatching(/^0.5000 better/), '–']);
    expect(logLoss[2]).toContain(`${loss.toPrecision(4)} better`);

    const predictions = await first.rows('predictions_test');
    const count = (actual, predicted) =>
      predictions.filter((row) => row.churn === actual && row.predictedLabel === predicted).length;
    for (const actual of ['No', 'Yes']) {
      const cells = report['test-predictions'].row(actual).map((cell) => Number.parseInt(cell, 10));
      expect(cells).toEqual([count(actual, 'No'), count(actual, 'Yes')]);
    }
    const fold = (await first.rows('predictions_val')).filter((row) => row.fold === 2);
    const foldLoss = mean(fold.map((row) => -Math.log(row[`probability_${row.churn}`])));
    expect(report['validation-predictions'].row('2')[1]).toBe(foldLoss.toPrecision(4));
    expect(report.model.charts['Feature importances'].layout.yaxis.ticktext).toEqual(['spend', 'age']);
    expect(report.drift.row('spend')[0]).toBe(first.drift.inputs.find(({ name }) => name === 'spend').psi.toFixed(3));

    project.edit('data/orders.csv', '\n0,10', '\n0,11');
    project.edit('pipeline.ts', "select('id', 'age')", "select('age', 'id')");
    const second = await complete(project, { tags: ['train'], params: { regParam: 5 } });
    const again = readReport(second.report);
    expect(again.metrics.row('logLoss')[2]).toContain(`${first.metrics.val.logLoss.toPrecision(4)} worse by`);
    expect(again['params-and-lineage'].row('regParam')).toEqual(['5 set for this run']);
    expect(again.steps.row('targetUser "population" (train)')).toEqual(['reused', '160', '']);

    const pipeline = await loadPipeline(project.path('pipeline.ts'));
    const { metrics, params, code, data } = await compareRuns(pipeline.project, [first.runId, second.runId]);
    expect(metrics['test.auc']).toEqual([first.metrics.test.auc, null]);
    expect(params).toEqual({ regParam: [0.01, 5] });
    expect(Object.keys(code)).toEqual(['feature "profile"']);
    expect(Object.keys(data)).toEqual(['orders']);
  });

  it('says whether a change is noise, and shows thresholds, lift and segments', async () => {
    const post = "{ evaluate: evaluator(['logLoss', 'accuracy'], { segmentCol: 'age' }) }";
    const project = createProject(churnFiles({ model: '{ split: holdOut(), estimator, threshold: 0.35 }', post }));
    const reportOf = async (params) => readReport((await complete(project, { params })).report);
    await complete(project, { params: { regParam: 100 } });
    const run = await complete(project);
    const { metrics, 'test-predictions': section } = readReport(run.report);
    expect(metrics.rows.at(-2)[3]).toMatch(/better by [\d.]+ more than noise: [\d.]+ to/);
    expect(metrics.text).toMatch(/The threshold for "Yes" is 0.35.*the same rows, so the changes are paired/);

    const rows = await run.rows('predictions_test');
    const isHit = ({ churn }) => Number(churn === 'Yes');
    const flagged = rows.filter((row) => row.probability_Yes > 0.35);
    expect(section.row('0.35 (in use)')[1]).toBe(mean(flagged.map(isHit)).toFixed(3));
    const top = rows.toSorted((a, b) => b.probability_Yes - a.probability_Yes).slice(0, 4);
    expect(Number(section.row('0 to 10%')[1])).toBeCloseTo(mean(top.map(isHit)) / mean(rows.map(isHit)), 2);
    const aged = rows.filter(({ age }) => age === 20);
    expect(Number(section.row('20')[1])).toBeCloseTo(
      mean(aged.map((row) => -Math.log(row[`probability_${row.churn}`]))),
      3,
    );
    expect(section.row('(all others)')[0]).toBe('20');

    expect((await reportOf({ regParam: 0.011 })).metrics.rows.at(-2)[3]).toMatch(/may be noise: -[\d.]+ to [\d.]+/);
    project.edit('data/customers.csv', '199,new', '199,gone');
    expect((await reportOf({})).metrics.text).toContain('scored other rows');
  });

  it('shows the section that a node returned', async () => {
    const project = createProject(churnFiles());
    const { runId } = await complete(project, { tags: ['train'] });
    const store = await openStore(project.path('.cairnml'));
    const section = { title: 'Gaps', headings: ['Column', 'Nulls'], rows: [['<age>', 3]] };
    const { hash } = await saveCheckpoint(store, 'key', { nodeId: 'gaps', runId, execution: 1, warnings: [], section });
    const result = await new RunRecords(store, runId).result(1);
    const nodes = [...result.nodes, { id: 'gaps', stage: 'post', status: 'ran', ms: 0, checkpoint: hash }];
    writeFileSync(project.path('gaps.html'), await renderReport(await readRunReport(store, 1, { ...result, nodes })));
    expect(readReport(project.path('gaps.html')).gaps.rows).toEqual([section.headings, ['<age>', '3']]);
  });

  it("gives no baseline to a user's own metric, whatever its name, and adds standard ones", async () => {
    const estimator = `{ name: 'm', build: () => new ml.Pipeline({ stages: [
      new ml.VectorAssembler({ inputCols: ['age'], outputCol: 'features' }), new ml.LinearRegression({ labelCol: 'spent' }),
    ] }) }`;
    const files = churnFiles({
      label: `{ inputs: ['orders'], output: 'spent', joinKeys: ['id'],
        build: ([orders]) => sql\`select id, sum(total) spent from \${orders} group by 1\` }`,
      model: `{ estimator: ${estimator} }`,
      post: '{ evaluate: () => ({ rmse: 7, constructor: NaN }) }',
    });
    const { metrics, 'test-predictions': predictions } = readReport((await complete(createProject(files))).report);
    const center = mean(TRAIN.map(({ spend }) => spend));
    const rmse = Math.sqrt(mean(TEST.map(({ spend }) => (spend - center) ** 2)));
    expect(metrics.row('rmse')).toEqual(['7', '–', '–']);
    expect(metrics.row('constructor')).toEqual(['NaN', '–', '–']);
    expect(metrics.rows.findLast(([name]) => name === 'rmse added by cairnml')[2]).toContain(rmse.toPrecision(4));
    expect(predictions.charts['Actual against predicted'].data[0].y.sort()).toEqual(
      TEST.map((row) => row.spend).sort(),
    );
  });

  it('says where and why a run failed, without a secret', async () => {
    vi.stubEnv('REPORT_KEY', 'hunter2-key');
    const features = `[{ inputs: ['orders'], output: 'spend', joinKeys: ['id'], build: async ([orders], { params }) => {
      await orders.count();
      throw new cairnml.UserError('no entry with ' + params.key);
    } }]`;
    const files = churnFiles({ features });
    files['conf/base/parameters.yml'] += 'key: ${env:REPORT_KEY}\n';
    const run = await runInProcess(createProject(files));
    vi.unstubAllEnvs();
    const { text, failure, steps } = readReport(run.report);
    expect(failure.text).toMatch(/in the feature stage .*pipeline\.ts:\d+\): no entry with \$\{env:REPORT_KEY\}/);
    expect(failure.text).toContain(`cairnml resume ${run.runId}`);
    expect(steps.row('model "churn_model"')[0]).toBe('skipped');
    expect(text).not.toContain('hunter2');
  });

  it('is a warning when it cannot be written, and so is a mistake in mlflow.yml', async () => {
    const project = createProject({
      ...churnFiles({ features: undefined, label: undefined, model: undefined, post: undefined }),
      'output/08_reporting/report.html/in-the-way': '',
      'conf/base/mlflow.yml': 'trackingUrl: http://127.0.0.1:5000\n',
    });
    const { status, report, warnings } = await runInProcess(project, { tags: ['train'] });
    expect([status, report]).toEqual(['completed', undefined]);
    expect(warnings).toEqual([
      { code: 'mlflow', message: expect.stringMatching(/"trackingUrl".*"trackingUri"/) },
      { code: 'report', message: expect.stringContaining('could not be written') },
    ]);
  });
});
