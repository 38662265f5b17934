import { afterAll, beforeAll, expect, it } from 'vitest';
import { loadModel } from '../../src/client/index.ts';
import { explainRun } from '../../src/client/runs/explain-run.ts';
import { openStore } from '../../src/store/store.ts';
import { openApp } from '../public-api/app.ts';
import { readReport } from '../report/read-report.ts';
import { closeTo } from '../support/close-to.ts';
import { complete } from '../support/in-process.ts';
import { LOANS, loanFiles } from '../support/loans.ts';
import { createProject, TestProject } from '../support/project.ts';

const ROWS = LOANS.filter(({ month }) => month === 3);
const PREPROCESS = `preprocess: { name: 'shops', build: () => new ml.StringIndexer({ inputCol: 'shop', outputCol: 'shop_index' }) },`;
const CENTRE = `new ml.SQLTransformer({ statement: 'SELECT * REPLACE (signal - avg(signal) OVER () AS signal) FROM __THIS__' }),`;
const project = new TestProject(loanFiles({ model: `${PREPROCESS} split: kFold(), final: 'average',` }));
const store = await openStore(project.path('.cairnml'));
const logit = (chance) => Math.log(chance / (1 - chance));
const averaged = {};

beforeAll(async () => {
  // In the training rows "yes" is class 0.
  const { runId, report } = await complete(project, { params: { featureCols: ['signal', 'shop_index'] } });
  Object.assign(averaged, { runId, report: readReport(report) });
  project.write(loanFiles({ stages: CENTRE }));
  await complete(project);
});
afterAll(() => project.remove());

it("explains the served probability of the folds' average, alike in process, over HTTP and for the run's rows", async () => {
  const model = loadModel('loans@1', { project: project.dir });
  const [explanations, predictions] = [await model.explain(ROWS), await model.predict(ROWS)];
  for (const [row, { base, contributions, ...rest }] of explanations.entries()) {
    const odds = logit(predictions[row].probability_yes);
    expect(Object.keys(contributions)).toEqual(['signal', 'shop']);
    expect(base + contributions.signal + contributions.shop).toBeCloseTo(odds, 9);
    expect(rest).toMatchObject({ class: 'yes', ...closeTo({ value: odds }) });
  }
  const app = await openApp(project);
  const post = async (rows) =>
    (await app.inject({ method: 'POST', url: '/models/loans@1/explain', payload: { rows } })).json();
  expect(await post(ROWS)).toEqual({ name: 'loans', version: 1, explanations });
  expect(await post([ROWS[0], { shop: 'a' }])).toMatchObject({ status: 400, row: 1, field: 'signal' });
  const ofRun = await explainRun(store, { runId: averaged.runId, limit: 3 });
  expect(ofRun).toMatchObject({ matched: ROWS.length, explanations: explanations.slice(0, 3) });
});

it('chooses rows by their predictions, and explains what the run gave them even if a stage looks across rows', async () => {
  const { explanations } = await explainRun(store, { where: "probability_yes < 0.5 AND shop = 'a'", limit: 99 });
  expect(explanations.length).toBeGreaterThan(1);
  for (const { keys, prediction, value } of explanations) {
    expect([LOANS[keys.id].shop, prediction.predictedLabel]).toEqual(['a', 'no']);
    expect(value).toBeCloseTo(logit(prediction.probability_yes), 9);
  }
  expect(await explainRun(store, { where: 'false', limit: 9 })).toMatchObject({ matched: 0, explanations: [] });
  await expect(explainRun(store, { where: 'singal > 1', limit: 9 })).rejects.toThrow(/--where.*"signal"/s);
});

it('finds every row of a pipeline without keys, though its rows repeat and hold nulls', async () => {
  const keyless = createProject({
    ...loanFiles(),
    'pipeline.ts': `import { definePipeline, sql } from 'cairnml';
      import * as ml from 'cairnml/ml';
      const stages = [new ml.VectorAssembler({ inputCols: ['x'] }), new ml.LightGBMRegressor({ numIterations: 3 })];
      export default definePipeline({
        name: 'keyless',
        path: {},
        targetUser: {
          inputs: ['loans'],
          output: 'rows',
          build: ([loans]) => loans.select({ x: sql\`nullif(month, 1)\`, label: sql\`month\` }),
        },
        model: { estimator: { name: 'model', build: () => new ml.Pipeline({ stages }) } },
      });`,
  });
  await complete(keyless);
  const { explanations } = await explainRun(await openStore(keyless.path('.cairnml')), { limit: 999 });
  expect(explanations).toHaveLength(LOANS.length);
  for (const { value, prediction } of explanations) expect(value).toBeCloseTo(prediction.prediction, 9);
});

it('prints each column with its value', async () => {
  const { stdout } = await project.cairnml(['explain', averaged.runId, '--where', 'id = 2']);
  expect(stdout).toMatch(/id 2: predicted "yes"\n.* base\n.* signal +74\n.* shop +"c"\n += .*log-odds of "yes"/);
});

it('has a summary in the report, with the column that decides first', () => {
  const { text, charts } = averaged.report['shap-summary'];
  expect(text).toContain('log-odds of "yes"');
  expect(charts['Contributions by column'].layout.yaxis.ticktext).toEqual(['signal', 'shop']);
  const { x, marker } = charts['Contributions row by row'].data[0];
  expect([0, 100].map((rank) => Math.sign(x[marker.color.indexOf(rank)]))).toEqual([-1, 1]);
});
