import { once } from 'node:events';
import { createServer } from 'node:net';
import { expect, it, onTestFinished } from 'vitest';
import { createLiveProject, statusesOf, twoSteps } from '../../support/live-project.ts';
import { outsideServer } from '../../support/temporal.ts';

it('says what is missing: the server, the namespace or a worker', async () => {
  const silent = createServer((socket) => socket.destroy()).listen(0, '127.0.0.1');
  onTestFinished(() => void silent.close());
  await once(silent, 'listening');
  const { env } = await outsideServer();
  const project = createLiveProject(twoSteps());
  const cases = [
    [['run'], { TEMPORAL_ADDRESS: `127.0.0.1:${silent.address().port}` }, 'cannot use the Temporal server at'],
    [['worker'], { ...env, TEMPORAL_NAMESPACE: 'absent' }, 'has no namespace "absent"'],
    [['run'], env, 'no worker serves the task queue "cairnml"'],
    [['run', '--worker', '--set', 'engine.stages.mart.taskQueue=big'], env, 'no worker serves the task queue "big"'],
  ];
  const endings = await Promise.all(cases.map(([args, variables]) => project.cairnml(args, variables)));
  expect(endings).toMatchObject(cases.map(([, , message]) => ({ code: 2, stderr: expect.stringContaining(message) })));
  expect(project.has('.cairnml/runs')).toBe(false);
});

it('runs on cairnml worker, on the next one when that is stopped, and on its own with --worker', async () => {
  const { env } = await outsideServer();
  const project = createLiveProject(twoSteps('await gate();'));
  const first = await project.serve(['worker', '--drain-seconds', '0'], env);
  const run = project.spawn(['run', '--json'], env);
  await project.untilAttempt(1);
  first.child.kill('SIGTERM');
  expect((await first.ended).code).toBe(0);

  const second = await project.serve(['worker'], env);
  await project.untilAttempt(2);
  project.openGate();
  const { stderr, json } = await run.ended;
  expect(json.status).toBe('completed');
  expect(stderr).toContain(`on ${env.TEMPORAL_ADDRESS}, namespace ml`);
  second.child.kill('SIGKILL');
  await project.untilNoProcessIsLeft();

  const alone = await project.cairnml(['run', '--worker', '--set', 'factor=2', '--json'], env);
  expect(statusesOf(alone)).toEqual({ 'mart:first': 'ran', 'mart:second': 'ran' });
  expect(project.has('.cairnml/temporal')).toBe(false);
});
