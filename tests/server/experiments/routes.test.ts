import { describe, expect, it, onTestFinished } from 'vitest';
import { loadPipeline } from '../../../src/client/index.ts';
import { createApp } from '../../../src/server/app.ts';
import { experimentRoutes } from '../../../src/server/experiments/routes.ts';
import { createProject } from '../../support/project.ts';
import { lineFiles, taskList } from '../../support/recipes.ts';

async function open(project) {
  const onFault = (error) => expect.soft(error).toBeUndefined();
  const rules = { host: '127.0.0.1', allowedHosts: [], maxQueue: 10, maxBodyBytes: 10_000, onFault };
  const app = await createApp(rules, [experimentRoutes(project, onFault)]);
  onTestFinished(() => app.close());
  return async (method, url, payload, headers) => {
    const answer = await app.inject({ method, url, payload, headers });
    return { code: answer.statusCode, headers: answer.headers, ...(answer.body && answer.json()) };
  };
}

async function start() {
  const pipeline = await loadPipeline(createProject(lineFiles()).dir);
  const { version } = await pipeline.publish();
  const call = await open(pipeline.project);
  const engine = await call('POST', '/engines', { version, name: 'line' });
  const tasks = taskList({ train: { penalty: '1' } });
  const instance = await call('POST', '/mlInstances', { engineId: engine.id, tasks });
  const experiment = await call('POST', '/experiments', { mlInstanceId: instance.id });
  return { call, version, engine, instance, experiment, tasks, project: pipeline.project };
}

describe('engines, instances and experiments', () => {
  it('are read back by another server, and deleted from the last to the first', async () => {
    const { engine, instance, experiment, tasks, project } = await start();
    const call = await open(project);
    expect(engine).toMatchObject({ code: 201, name: 'line', kind: 'recipe' });
    expect(await call('GET', instance.headers.location)).toMatchObject({ engineId: engine.id, tasks });
    expect(await call('GET', experiment.headers.location)).toMatchObject({ code: 200, status: null });
    for (const { headers } of [engine, instance]) expect((await call('DELETE', headers.location)).code).toBe(409);
    for (const { headers } of [experiment, instance, engine]) {
      expect((await call('DELETE', headers.location)).code).toBe(204);
      expect((await call('GET', headers.location)).code).toBe(404);
    }
  });

  it('are listed in pages that a deletion does not shift', async () => {
    const { call, version } = await start();
    for (let more = 0; more < 4; more++) await call('POST', '/engines', { version });
    const all = (await call('GET', '/engines')).items;
    const first = await call('GET', '/engines?limit=3');
    await call('DELETE', `/engines/${first.items[2].id}`);
    const second = await call('GET', `/engines?limit=3&cursor=${first.next}`);
    expect([...first.items, ...second.items]).toEqual(all);
    expect([all.length, second.next]).toEqual([5, undefined]);
  });

  it('are made once for one Idempotency-Key, even by two servers at once', async () => {
    const { call, version, project } = await start();
    const key = { 'idempotency-key': 'once' };
    const answers = await Promise.all(
      [call, await open(project)].map((via) => via('POST', '/engines', { version }, key)),
    );
    expect(answers[1]).toMatchObject({ code: 201, id: answers[0].id, createdAt: answers[0].createdAt });
    expect((await call('GET', '/engines')).items).toHaveLength(2);
    expect((await call('POST', '/engines', { version, name: 'other' }, key)).code).toBe(422);
  });
});

describe('a bad request', () => {
  it('gets a problem with the right status, and leaves no run', async () => {
    const { call, version, engine, experiment } = await start();
    const runs = `${experiment.headers.location}/runs`;
    const features = (fp) => ({ mode: 'featurePipeline', tasks: taskList({ fp }) });
    const cases = [
      ['/engines', { version: '../runs' }, 422, 'no published version'],
      ['/engines', { version, code: 'export default 1' }, 400, '"code"'],
      ['/mlInstances', { engineId: 'nothing' }, 422, 'no engine'],
      ['/mlInstances', { engineId: engine.id, tasks: taskList({ score: { a: `\${env:HOME}` } }) }, 400, 'reference'],
      ['/experiments/nothing/runs', { mode: 'train' }, 404, 'no experiment'],
      [runs, {}, 400, 'either "mode" or "tags"'],
      [runs, { mode: 'fit' }, 400, 'mode'],
      [runs, { mode: 'score' }, 409, 'no model yet'],
      [runs, features({ factor: null }), 400, 'must be a text'],
      [runs, features({ dataset_id: '../points.csv' }), 400, 'leaves its folder'],
      [runs, features({ dataset_id: 'package.json' }), 422, 'unknown catalog entry'],
      [runs, features({ factr: '3' }), 422, 'Did you mean "fp.factor"?'],
    ];
    for (const [url, body, status, detail] of cases) {
      const headers = { 'content-type': expect.stringContaining('application/problem+json') };
      expect(await call('POST', url, body)).toMatchObject({ status, detail: expect.stringContaining(detail), headers });
    }
    expect((await call('GET', runs)).items).toEqual([]);
  });
});

it('describes the routes in the OpenAPI document', async () => {
  const { paths } = await (await start()).call('GET', '/openapi.json');
  expect(Object.keys(paths['/mlInstances/{id}'])).toEqual(['get', 'delete']);
  expect(paths['/experiments/{id}/runs'].post.parameters.map(({ name }) => name).sort()).toEqual([
    'id',
    'idempotency-key',
  ]);
  expect(paths).toHaveProperty(['/experiments/{id}/runs/{runId}/resume', 'post']);
});
