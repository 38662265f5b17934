import { execFile, spawnSync } from 'node:child_process';
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, it, onTestFinished, vi } from 'vitest';
import { builtFile } from '../../../src/runtime/processes.ts';
import { packageRoot } from '../../../src/values/package-root.ts';
import { churnFiles } from '../../support/churn.ts';
import { createLiveProject } from '../../support/live-project.ts';
import { retailProject, taskList } from '../../support/recipes.ts';
import { describeWith } from '../catalog/needs.ts';

const PATIENT = { timeout: 90_000, interval: 300 };
const LONG = 600_000;

async function serve(project) {
  const { child, output, ended } = project.spawn(['serve', '--port', '0', '--json']);
  const stop = (signal) => child.kill(signal) && ended;
  onTestFinished(() => stop('SIGINT'));
  const { url } = await vi.waitFor(() => JSON.parse(output.stdout), PATIENT);
  async function call(method, path, body, headers) {
    const json = body && { body: JSON.stringify(body), headers: { 'content-type': 'application/json', ...headers } };
    const answer = await fetch(url + path, { method, ...json });
    return { code: answer.status, path: answer.headers.get('location'), ...(await answer.json()) };
  }
  async function until(path, isReady) {
    let last: unknown;
    const look = async () => {
      last = await call('GET', path);
      return isReady(last) && last;
    };
    return vi.waitUntil(look, PATIENT).catch((cause) => {
      throw new Error(`${path} stayed at ${JSON.stringify(last)}\n${output.stderr}`, { cause });
    });
  }
  return { url, stop, call, until, ended: (path) => until(path, ({ status }) => status !== 'running') };
}

const hasTools = ['bash', 'curl', 'jq'].every((tool) => spawnSync(tool, ['--version']).status === 0);

describeWith('bash, curl and jq', hasTools, 'the manual', () => {
  it('walks from publishing to scores', { timeout: LONG }, async () => {
    const page = readFileSync(join(packageRoot(), 'docs/experiments-api.md'), 'utf8');
    const blocks = [...page.matchAll(/^```sh\n(.*?)^```/gms)].map(([, block]) => block);
    const script = ['set -eo pipefail', 'cairnml() { "$NODE" "$CLI" "$@"; }', ...blocks].join('\n');
    const project = retailProject();
    const env = { ...process.env, API: (await serve(project)).url, NODE: process.execPath, CLI: builtFile('cli.js') };
    const { stdout } = await promisify(execFile)('bash', ['-c', script], { cwd: project.dir, env });
    expect(stdout.trim().split('\n')).toEqual([
      ...['featurePipeline', 'completed', 'completed', expect.stringMatching(/^\{"val":\{"mape":0\.\d+/)],
      ...['score', 'completed', 'date,store,prediction', '["score","train","featurePipeline"]'],
    ]);
    expect(project.read('report.html')).toMatch(/^<!doctype html>/);
  });
});

it('cancels, resumes and carries a run of an ordinary pipeline over a kill of the server', {
  timeout: LONG,
}, async () => {
  const top = "import { existsSync } from 'node:fs';\nimport { setTimeout as sleep } from 'node:timers/promises';";
  const post = `{ async evaluate(_, { params }) {
    while (existsSync(new URL('hold', import.meta.url))) await sleep(50);
    return { seed: params.seed, regParam: params.regParam, trainRatio: params.trainRatio };
  } }`;
  const project = createLiveProject({ ...churnFiles({ top, post }), hold: '' });
  const { version } = (await project.cairnml(['publish', '--json'])).json;
  // Runs use the published version, so the file may go.
  rmSync(project.path('pipeline.ts'));
  const first = await serve(project);
  const engine = await first.call('POST', '/engines', { version });
  const tasks = taskList({ train: { seed: '2', regParam: '0.5' } });
  const instance = await first.call('POST', '/mlInstances', { engineId: engine.id, tasks });
  const open = () => first.call('POST', '/experiments', { mlInstanceId: instance.id });
  const [experiment, other] = [await open(), await open()];
  const training = { mode: 'train', tasks: taskList({ train: { seed: '3' } }) };
  const train = ({ call }) => call('POST', `${experiment.path}/runs`, training, { 'idempotency-key': 'a' });
  const isHeld = ({ progress }) => progress.some(({ id, status }) => id === 'evaluate:val' && status === 'running');
  async function untilHeld(path) {
    const { status, error } = await first.until(path, (run) => run.status !== 'running' || isHeld(run));
    expect(status, error?.message).toBe('running');
  }

  const run = await train(first);
  expect(run).toMatchObject({ code: 202, status: 'running' });
  await untilHeld(run.path);
  expect((await first.call('DELETE', experiment.path)).code).toBe(409);
  expect((await first.call('POST', `${run.path}/cancel`)).status).toBe('cancelled');
  expect((await first.call('POST', `${experiment.path}/runs`, { mode: 'score' })).code).toBe(409);
  expect(await first.call('POST', `${run.path}/resume`)).toMatchObject({ code: 202, status: 'running' });
  await untilHeld(run.path);
  await project.processes.find();
  await first.stop('SIGKILL');
  // Its worker outlives it for a moment, and must not finish the run once the hold is lifted.
  await vi.waitUntil(async () => (await project.processes.find('compute', 'worker')).length === 0, PATIENT);
  rmSync(project.path('hold'));

  const second = await serve(project);
  expect((await train(second)).id).toBe(run.id);
  const { status, metrics, progress } = await second.ended(run.path);
  expect([status, metrics]).toEqual(['completed', { val: { seed: 3, regParam: 0.5, trainRatio: 0.75 } }]);
  expect(progress.find(({ id }) => id === 'model:fit').status).toBe('reused');
  expect((await second.call('POST', `${run.path}/resume`)).code).toBe(409);
  expect((await second.call('POST', `${other.path}/runs`, { tags: ['predict'] })).code).toBe(409);
  await second.call('POST', `${experiment.path}/runs`, { tags: ['predict'] });
  expect((await second.ended(experiment.path)).latestRun).toMatchObject({ status: 'completed', model: { version: 1 } });
  expect((await second.stop('SIGINT')).code).toBe(0);
});
