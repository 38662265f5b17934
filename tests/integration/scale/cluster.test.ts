import { existsSync, renameSync } from 'node:fs';
import { expect, it } from 'vitest';
import { CUSTOMERS, churnFiles, PARTS } from '../../support/churn.ts';
import { complete } from '../../support/in-process.ts';
import { createLiveProject, until } from '../../support/live-project.ts';
import { createProject } from '../../support/project.ts';
import { holdServer } from '../../support/temporal.ts';
import { describeWithS3 } from './s3-server.ts';

const FILES = churnFiles({
  top: "import { writeFileSync } from 'node:fs';",
  features: PARTS.features.replaceAll('joinKeys:', "partitionBy: ['id'], joinKeys:"),
  model: `{ split: holdOut(), estimator, tuning: {
    space: { regParam: { float: [0.001, 1], log: true } },
    study: { direction: 'minimize' },
    optimize: { nTrials: 6, parallelism: 2 },
    async score(predictions) {
      // The doomed worker stays in its first trial until it is killed.
      if (process.env.DOOMED) await new Promise((resolve) => setTimeout(resolve, 1e6, writeFileSync('in-trial', '')));
      const [{ error }] = await predictions.select({ error: sql\`avg(abs(label - probability_Yes))\` }).toRows();
      return error;
    },
  } }`,
});

describeWithS3('a cluster', (s3) => {
  it('gives the predictions of a local run, though its workers share no folder and one is killed', async () => {
    const { address } = await holdServer(createLiveProject({}));
    const machine = (files = {}) => {
      const home = createLiveProject(files);
      return Object.assign(home, { env: { TEMPORAL_ADDRESS: address, CAIRNML_CACHE_DIR: home.path('cache') } });
    };
    const [doomed, survivor] = [machine(), machine()];
    const laptop = machine({ ...FILES, 'conf/base/engine.yml': `store: ${s3.url}/ml\npartitions: 2\n` });
    const oneCore = ['worker', '--set', 'engine.threads=1'];
    const [victim, worker] = await Promise.all([
      doomed.serve(oneCore, { ...doomed.env, DOOMED: '1' }),
      survivor.serve(oneCore, survivor.env),
    ]);

    const { runId } = await laptop.json(['run', '--detach'], laptop.env);
    // Out of reach, as on another machine.
    const away = survivor.path('laptop');
    renameSync(laptop.dir, away);
    await until(() => doomed.has('in-trial'));
    victim.child.kill('SIGKILL');
    await until(() => /"activity completed","activity":"finishRun"/.test(worker.output.stderr));
    expect(existsSync(laptop.dir)).toBe(false);
    expect(worker.output.stderr).toMatch(/"activity completed","activity":"trial","activityId":"\w+","attempt":2/);
    renameSync(away, laptop.dir);

    const result = await laptop.json(['resume', runId], laptop.env);
    const local = await complete(createProject(FILES));
    const file = 'output/07_model_output/predictions_test.parquet';
    const { rows } = await laptop.json(['data', 'show', file, '--limit', '1000']);
    expect(result.nodes).toContainEqual(expect.objectContaining({ id: 'part:model:predict[1]', status: 'ran' }));
    expect(result.metrics).toEqual(local.metrics);
    expect(rows).toHaveLength(CUSTOMERS.filter(({ cohort }) => cohort === 'new').length);
    expect(rows).toEqual((await local.rows('predictions_test')).map(({ probability: _, ...row }) => row));

    const api = machine();
    const { url } = await api.serve(['serve', '--port', '0', '--set', `engine.store=${s3.url}/ml`], api.env);
    const { spend, age } = CUSTOMERS[rows[0].id];
    const request = {
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify({ rows: [{ spend, age }] }),
    };
    const served = await (await fetch(`${url}/models/churn@latest/predict`, { method: 'POST', ...request })).json();
    expect(served).toMatchObject({ predictions: [{ probability_Yes: rows[0].probability_Yes }] });
  }, 400_000);
});
