import { describe, expect, it } from 'vitest';
import { loadModel, loadPipeline } from '../../src/client/index.ts';
import { describeVersion } from '../../src/client/model-history.ts';
import { collectGarbage } from '../../src/client/runs/collect-garbage.ts';
import { Table } from '../../src/index.ts';
import { loadStage } from '../../src/ml/index.ts';
import { resolveModel } from '../../src/models/registry/model-ref.ts';
import { openProject } from '../../src/pipeline/project.ts';
import { openApp } from '../public-api/app.ts';
import { complete } from '../support/in-process.ts';
import { nearly, RELEASES } from './releases.ts';

/** Runs one of the project's pipelines, each of which is in a file of its name. */
function run(project, name, options) {
  return complete({ path: () => project.path(`${name}.ts`) }, options);
}

function referencesOf({ name, version, aliases, runId }) {
  return [version, ...aliases, runId].map((selector) => `${name}@${selector}`);
}

async function expectToPredict(project, { summary, description, rows, predictions }) {
  for (const ref of referencesOf(summary)) {
    const model = loadModel(ref, { project: project.dir });
    expect(await model.describe(), ref).toMatchObject(description);
    expect(await model.predict(rows), ref).toMatchObject(nearly(predictions));
  }
}

/** Trains another model with the release's own pipeline file, for the promotion rule to compare with the old one. */
async function expectToBeCompared(project, { summary, testMetrics, rows }) {
  const { promotion } = await run(project, summary.name, { tags: ['train'], params: { shrinkage: 0.05 } });
  expect(promotion, promotion.reason).toMatchObject({
    outcome: expect.stringMatching(/^(promoted|rejected)$/),
    current: summary.version,
    comparison: { rows: rows.length, current: nearly(testMetrics[promotion.metric]) },
  });
}

describe.each(RELEASES)('the models that $name stored', ({ copyProject, shareProject, expected }) => {
  const shared = shareProject();
  const { versions, stages } = expected;
  const inProduction = versions.filter(({ summary }) => summary.aliases.includes('production'));

  it('are listed with their aliases and metrics', async () => {
    const { json } = await shared.cairnml(['models', 'list', '--json']);
    expect(json).toMatchObject(versions.map(({ summary }) => summary));
  });

  describe.each(versions)('$summary.name, version $summary.version', (stored) => {
    const { summary, details, fitted, description, rows, predictions, testMetrics } = stored;
    const { name, version } = summary;

    it('loads by number, alias and run, with its classes in their order, and predicts as it did', async () => {
      await expectToPredict(shared, stored);
    });

    it('is explained, unless its predictor is its own', async () => {
      const explaining = loadModel(`${name}@${version}`, { project: shared.dir }).explain(rows);
      if (name.startsWith('own')) return expect(explaining).rejects.toThrow('cannot be explained');
      for (const [row, { score, class: label, base, contributions }] of (await explaining).entries()) {
        const sum = Object.values(contributions).reduce((all, each) => all + each, base);
        const predicted = predictions[row][label === undefined ? 'prediction' : `probability_${label}`];
        expect(score.startsWith('log-odds') ? 1 / (1 + Math.exp(-sum)) : sum).toBeCloseTo(predicted, 8);
      }
    });

    it('has its history, and its fitted stages', async () => {
      const { store } = await openProject(shared.dir, {});
      expect(await describeVersion(store, await resolveModel(store, `${name}@${version}`))).toMatchObject(details);
      const trainedBy = (await loadPipeline(shared.path(`${name}.ts`))).getRun(summary.runId);
      for (const [stage, stageName] of Object.entries(fitted))
        expect(await trainedBy.loadModel(stage), stage).toMatchObject({ stageName });
    });

    it('is served', async () => {
      const app = await openApp(shared);
      const url = `/models/${name}@${version}`;
      expect((await app.inject({ url: '/models' })).body).toContain(summary.runId);
      expect((await app.inject({ url })).json()).toMatchObject(description);
      const answer = await app.inject({ method: 'POST', url: `${url}/predict`, payload: { rows } });
      expect(answer.json()).toMatchObject({ name, version, predictions: nearly(predictions) });
    });

    it('predicts and is evaluated in a new run, with the same numbers', async () => {
      const scored = await run(copyProject(), name, { tags: ['predict', 'evaluate'], model: String(version) });
      expect(await scored.rows('predictions_test')).toMatchObject(nearly(predictions));
      expect(scored.metrics.test).toEqual(nearly(testMetrics));
    });
  });

  describe.each(inProduction)('$summary.name in production', (stored) => {
    const { name } = stored.summary;

    it('has its stored predictions evaluated again, and predicts as the newest model', async () => {
      const project = copyProject();
      expect((await run(project, name, { tags: ['evaluate'] })).metrics.test).toEqual(nearly(stored.testMetrics));
      const predicted = await run(project, name, { tags: ['predict'] });
      expect(await predicted.rows('predictions_test')).toMatchObject(nearly(stored.predictions));
      expect(predicted.outputDir).toBe(project.path('output'));
    });

    it('is compared with a new model by the promotion rule', () => expectToBeCompared(copyProject(), stored));
  });

  it('outlive a gc that removes every run', async () => {
    const project = copyProject();
    const garbage = await collectGarbage(await openProject(project.dir, {}), { keep: 0 });
    expect(garbage.runs).toHaveLength(expected.runs.length);
    expect(garbage.objects).toBeGreaterThan(0);
    for (const stored of versions) await expectToPredict(project, stored);
    for (const stored of inProduction) await expectToBeCompared(project, stored);
  });

  it.each(stages)('load from $file, and transform as they did', async ({ file, rows, classes, output }) => {
    const transformed = (await loadStage(shared.path(file))).transform(Table.fromRows(rows));
    const probability = (await transformed.schema()).find(({ name }) => name === 'probability');
    expect(probability?.meta.vector.names).toEqual(classes);
    expect(await transformed.toRows()).toMatchObject(nearly(output));
  });
});
