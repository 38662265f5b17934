import { afterAll, beforeAll, expect, it } from 'vitest';
import { churnFiles } from '../../support/churn.ts';
import { complete } from '../../support/in-process.ts';
import { createProject } from '../../support/project.ts';
import { pythonWith } from '../../support/python-tools.ts';
import { describeWith } from '../catalog/needs.ts';
import { startMlflow, startProxy } from './mlflow-server.ts';

const python = pythonWith('mlflow', ['mlflow==3.18.2']);
const byKey = (pairs = []) => Object.fromEntries(pairs.map(({ key, value }) => [key, value]));

describeWith('Python with MLflow', python, 'logging to a real MLflow server', () => {
  let server: Awaited<ReturnType<typeof startMlflow>>;
  beforeAll(async () => {
    server = await startMlflow(python);
  });
  afterAll(() => server?.stop());

  async function ask(path, body) {
    const post = body && {
      method: 'POST',
      body: JSON.stringify(body),
      headers: { 'content-type': 'application/json' },
    };
    return (await fetch(`${server.url}/api/2.0/mlflow/${path}`, post)).json();
  }

  async function runsOf(name) {
    const { experiment } = await ask(`experiments/get-by-name?experiment_name=${name}`);
    const { runs } = await ask('runs/search', { experiment_ids: [experiment.experiment_id] });
    return runs
      .map(({ info, data }) => ({
        ...info,
        params: byKey(data.params),
        metrics: byKey(data.metrics),
        tags: byKey(data.tags),
      }))
      .sort((a, b) => a.run_name.localeCompare(b.run_name));
  }

  function tracked(experiment, trackingUri, parts) {
    const settings = JSON.stringify({ trackingUri, experiment, tags: { team: 'growth' }, timeoutSeconds: 100 });
    return createProject({ ...churnFiles(parts), 'conf/base/mlflow.yml': settings });
  }

  it('logs params, metrics, trials and the report once, though answers are lost and it is asked twice', async () => {
    const toLose = new Set(['experiments/create', 'runs/create', 'runs/log-batch']);
    const fate = (url) => toLose.delete(url.replace('/api/2.0/mlflow/', '')) && 'answer';
    const project = tracked('tuned', await startProxy(server.url, fate), {
      model: `{ split: holdOut(), estimator, tuning: {
        score: 'logLoss', optimize: { nTrials: 3 }, space: { regParam: { float: [0.001, 1] } } } }`,
      post: "{ evaluate: () => ({ gain: 0.25, 'top@5': NaN, 年齢: Infinity }) }",
    });
    const many = Object.fromEntries(
      Array.from({ length: 250 }, (_, at) => [`p${at}`, '語'.repeat(at < 80 ? 7000 : 1)]),
    );
    project.write({ 'conf/local/parameters.yml': JSON.stringify({ many, '../a?': 1, empty: '', key: '${env:HOME}' }) });
    const run = await complete(project);
    expect(run.warnings.filter(({ code }) => code === 'mlflow')).toEqual([]);
    expect(toLose.size).toBe(0);
    expect(await project.cairnml(['report', '--mlflow', '--json'])).toMatchObject({
      code: 0,
      json: { runId: run.runId, report: run.report, mlflowUrl: run.mlflowUrl },
    });

    const [parent, ...children] = await runsOf('tuned');
    const trials = await run.rows('tuning_study');
    const best = trials.reduce((a, b) => (b.value < a.value ? b : a));
    expect(parent).toMatchObject({ run_name: run.runId, status: 'FINISHED', tags: { team: 'growth' } });
    expect(parent.params).toMatchObject({ 'cohorts.train': 'old', regParam: String(best.params_regParam) });
    expect(parent.params.key).toBe('${env:HOME}');
    expect(Object.keys(parent.params).filter((key) => key.startsWith('many.'))).toHaveLength(250);
    expect(parent.metrics).toMatchObject({ val_gain: 0.25, test_gain: 0.25, best_score: best.value });
    expect(Object.entries(parent.metrics).find(([key]) => key.startsWith('val_top_5-'))[1]).toBe('NaN');
    expect((await ask(`metrics/get-history?run_id=${parent.run_id}&metric_key=val_gain`)).metrics).toHaveLength(1);
    expect(
      children.map(({ params, metrics, tags }) => [params.regParam, metrics.score, tags['mlflow.parentRunId']]),
    ).toEqual(trials.map((trial) => [String(trial.params_regParam), trial.value, parent.run_id]));
    const page = await fetch(`${server.url}/get-artifact?path=report.html&run_id=${parent.run_id}`);
    expect(await page.text()).toContain(`<title>${run.runId} (completed)</title>`);
  });

  it('keeps one run over a failure and its resumes, with the params that it ended with', async () => {
    const project = tracked('resumed', server.url, {
      post: `{ evaluate: (_, { params }) => {
        if (params.seed < 2) throw new cairnml.UserError('not yet');
        return { seed: params.seed };
      } }`,
    });
    const { json } = await project.cairnml(['run', '--tags', 'train', '--json']);
    const [failed] = await runsOf('resumed');
    expect(failed).toMatchObject({ status: 'FAILED', tags: { 'cairnml.error': json.error.message } });

    project.edit('conf/base/parameters.yml', 'seed: 1', 'seed: 2');
    const { code, stdout } = await project.cairnml(['resume']);
    const runs = await runsOf('resumed');
    expect(runs).toMatchObject([{ status: 'FINISHED', params: { seed: '2' }, metrics: { val_seed: 2 } }]);
    expect(code).toBe(0);
    expect(stdout).toMatch(/Report: +output\/08_reporting\/report\.html\nMLflow: +http\S+/);
    expect(stdout).toContain(runs[0].run_id);
  });

  it('only warns of an outage, and catches up afterwards', async () => {
    let isDown = true;
    const project = tracked(
      'outage',
      await startProxy(server.url, (url) => isDown && url.includes('log-batch') && 'request'),
    );
    const run = await complete(project, { tags: ['train'] });
    const { message } = run.warnings.find(({ code }) => code === 'mlflow');
    expect(message).toContain(`cairnml report ${run.runId} --mlflow`);
    expect(project.read('output/08_reporting/report.html')).toContain('cannot be reached');

    isDown = false;
    expect((await project.cairnml(['report', run.runId, '--mlflow'])).code).toBe(0);
    expect(await runsOf('outage')).toMatchObject([{ status: 'FINISHED', metrics: { val_auc: run.metrics.val.auc } }]);
  });
});
