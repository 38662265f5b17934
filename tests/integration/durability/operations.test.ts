import { once } from 'node:events';
import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { DefaultLogger, NativeConnection, Runtime, Worker } from '@temporalio/worker';
import { expect, it, onTestFinished } from 'vitest';
import { builtFile } from '../../../src/runtime/processes.ts';
import { createLiveProject, twoSteps, until } from '../../support/live-project.ts';
import { loanFiles } from '../../support/loans.ts';
import { outsideServer } from '../../support/temporal.ts';

Runtime.install({ logger: new DefaultLogger('ERROR', () => {}), telemetryOptions: { logging: { forward: {} } } });

const GATED = twoSteps('await gate();', { engine: 'heartbeatSeconds: 0.75' });

/** A worker of another version: today's workflows with one edit. */
async function editedWorker(env, from, to) {
  const code = readFileSync(builtFile('workflow-bundle.js'), 'utf8');
  expect(code).toMatch(from);
  const connection = await NativeConnection.connect({ address: env.TEMPORAL_ADDRESS });
  const workflowBundle = { code: code.replace(from, to) };
  const worker = await Worker.create({ connection, namespace: 'ml', taskQueue: 'cairnml', workflowBundle });
  const running = worker.run().finally(() => connection.close());
  const stop = () => {
    if (worker.getState() === 'RUNNING') worker.shutdown();
    return running;
  };
  onTestFinished(stop);
  return stop;
}

/** A server on loopback. `answer` gives a status, or a promise of one, for the request with this number. */
async function listen(answer) {
  const requests = [];
  const server = createServer(async (request, response) => {
    const body = Buffer.concat(await request.toArray()).toString();
    requests.push({ url: request.url, body: body && JSON.parse(body) });
    response.writeHead(await answer(requests.length)).end('{}');
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return { url: `http://127.0.0.1:${server.address().port}`, requests };
}

it('keeps apart the runs of two projects with one id, and fails a terminated run with the reason', async () => {
  const { env, client } = await outsideServer();
  const [a, b, copy] = [createLiveProject(GATED), createLiveProject(twoSteps()), createLiveProject({})];
  await a.serve(['worker'], env);
  await a.json(['run', '--run-id', 'nightly', '--detach'], env);
  await a.untilAttempt(1);
  await b.json(['run', '--run-id', 'nightly', '--set', 'factor=2', '--worker'], env);
  expect(await b.numbers('nightly')).toEqual([2, 4]);

  cpSync(a.dir, copy.dir, { recursive: true });
  expect((await copy.json(['runs', 'show'], env)).runId).toBe('nightly');
  await copy.cairnml(['cancel', 'nightly'], env);
  expect((await a.json(['runs', 'show'], env)).status).toBe('running');

  await client.workflow.getHandle('nightly').terminate('the budget is spent');
  expect(await a.json(['runs', 'list'], env)).toMatchObject([{ status: 'failed' }]);
  expect((await a.json(['runs', 'show'], env)).error.message).toMatch(/terminated.*the budget is spent/);
  expect((await a.json(['gc', '--keep', '0'], env)).runs).toEqual(['nightly']);
});

it('says that a run waits for a failing workflow task, and then for a busy worker', async () => {
  const { env } = await outsideServer();
  const project = createLiveProject({ ...GATED, 'conf/local/engine.yml': 'threads: 1\n' });
  const stopBroken = await editedWorker(
    env,
    /async function runPipeline\(input\) ?\{/,
    "$& throw new Error('a bad build');",
  );
  const first = project.spawn(['run', '--run-id', 'first'], env);
  await until(() => first.output.stderr.includes('waits for a workflow task that keeps failing: a bad build'));
  expect((await project.json(['runs', 'show', 'first'], env)).waitingFor).toContain('a bad build');
  await stopBroken();

  await project.serve(['worker'], env);
  await project.untilAttempt(1);
  const second = project.spawn(['run', '--run-id', 'second', '--set', 'factor=2'], env);
  await until(() => second.output.stderr.includes('waits for a free worker on the task queue "cairnml"'));
  expect((await project.cairnml(['runs', 'show', 'second'], env)).stdout).toMatch(/Waits for +a free worker/);
  expect((await project.json(['runs', 'show', 'first'], env)).waitingFor).toBeUndefined();
  project.openGate();
  expect([(await first.ended).code, (await second.ended).code]).toEqual([0, 0]);
});

it('says to resume a run whose history the upgraded workers cannot replay', async () => {
  const { env, client } = await outsideServer();
  const project = createLiveProject(twoSteps());
  const stopOld = await editedWorker(env, /activityId:(?=\(0)/, "activityId: 'old' + ");
  const run = project.spawn(['run', '--run-id', 'long', '--json'], env);
  const describe = () => client.workflow.getHandle('long').describe();
  await until(async () => (await describe().catch(() => undefined))?.raw.pendingActivities.length);
  await stopOld();
  await project.serve(['worker'], env);
  const { code, json } = await run.ended;
  expect([code, json.status]).toEqual([1, 'failed']);
  expect(json.error.message).toMatch(/upgraded.*Resume the run/);
  await project.json(['resume'], env);
  expect(await project.numbers('long')).toEqual([10, 20]);
});

it('gives one final status to a run that is cancelled during a slow finish', async () => {
  const gate = new AbortController();
  const mlflow = await listen(() => (gate.signal.aborted ? 400 : once(gate.signal, 'abort').then(() => 400)));
  const project = createLiveProject({
    ...twoSteps(),
    'conf/base/mlflow.yml': `trackingUri: ${mlflow.url}\ntimeoutSeconds: 600\n`,
  });
  const run = project.spawn(['run', '--run-id', 'slow', '--json']);
  await until(() => mlflow.requests.length > 0);
  const cancel = project.spawn(['cancel', 'slow', '--json']);
  // Longer than `cancel` waits before it ends a run by force.
  await new Promise((resolve) => setTimeout(resolve, 10_000));
  expect((await project.json(['runs', 'show'])).status).toBe('running');
  gate.abort();
  const statuses = [(await cancel.ended).json, (await run.ended).json, await project.json(['runs', 'show'])];
  expect(statuses.map(({ status }) => status)).toEqual(['completed', 'completed', 'completed']);
});

it('tells a webhook of a failure, with retries, and keeps its address out of the store', async () => {
  const hook = await listen((number) => (number < 3 ? 503 : number === 3 ? 200 : 404));
  const env = { HOOK: `${hook.url}/hooks/t0ps3cret` };
  const engine = 'retry: { initialSeconds: 0.05 }';
  const project = createLiveProject(twoSteps("throw new Error('no rows today');", { engine }));
  const { json } = await project.cairnml(['run', '--webhook', '${env:HOOK}', '--run-id', 'one', '--json'], env);
  expect(json.warnings).toEqual([]);
  const event = { id: 'one/1-failure', event: 'failure', runId: 'one', text: expect.stringContaining('no rows today') };
  expect(hook.requests).toMatchObject(Array(3).fill({ url: '/hooks/t0ps3cret', body: event }));

  const again = await project.cairnml(['resume', '--json'], env);
  expect(again.json.warnings).toEqual([{ code: 'webhook', message: expect.stringContaining('it answered 404') }]);
  expect(hook.requests).toHaveLength(4);
  const stored = readdirSync(project.dir, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  expect(stored.filter(({ parentPath, name }) => readFileSync(`${parentPath}/${name}`).includes('t0ps3cret'))).toEqual(
    [],
  );
});

it('tells a webhook of drift and promotion, and of nothing else in a completed run', async () => {
  const hook = await listen(() => 200);
  const model = 'drift: { warnAbove: 0 }';
  const project = createLiveProject(loanFiles({ model, post: "promote: { metric: 'logLoss' }" }));
  const { runId } = await project.json(['run', '--webhook', hook.url]);
  expect(hook.requests.map(({ body }) => body)).toMatchObject([
    { event: 'drift', runId, status: 'completed', drift: { inputs: [{ name: 'signal' }] } },
    { event: 'promotion', pipeline: 'loans', promotion: { alias: 'production', candidate: 1 } },
  ]);
});
