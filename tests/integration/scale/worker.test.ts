import { expect, it } from 'vitest';
import { createLiveProject, twoSteps, until } from '../../support/live-project.ts';
import { holdServer } from '../../support/temporal.ts';

it('logs, counts and reports its health, serves a named queue, and finishes its step after SIGTERM', async () => {
  const env = { TEMPORAL_ADDRESS: (await holdServer(createLiveProject({}))).address };
  const project = createLiveProject(twoSteps('await gate();', { engine: 'stages: { second: { taskQueue: big } }' }));
  const [big] = await Promise.all([
    project.serve(['worker', '--task-queue', 'big', '--port', '0'], env),
    project.serve(['worker'], env),
  ]);
  const health = async () => {
    const response = await fetch(`${big.url}/health`);
    return [response.status, (await response.json()).status];
  };
  expect(big.url).toMatch(/^http:\/\/127\.0\.0\.1:/);
  expect(await health()).toEqual([200, 'serving']);

  const run = project.spawn(['run', '--json'], env);
  await until(() => project.attempts > 0 || run.child.exitCode !== null);
  expect(project.attempts, run.output.stderr).toBe(1);
  const metrics = await (await fetch(`${big.url}/metrics`)).text();
  expect(metrics.split('\n')).toEqual(expect.arrayContaining(['cairnml_activities_running 1', 'cairnml_slots 2']));
  big.child.kill('SIGTERM');
  await until(() => big.output.stderr.includes('worker draining'));
  expect(await health()).toEqual([503, 'draining']);
  project.openGate();

  // The worker's log comes first. Had the step lost its attempt, the run would rightly wait for ever for the next worker.
  expect((await big.ended).code).toBe(0);
  expect(
    big.output.stderr
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line)),
  ).toMatchObject([
    { level: 'info', message: 'worker started', taskQueue: 'big' },
    { message: 'activity started', activityId: 'mart:second' },
    { message: 'worker draining' },
    { message: 'activity completed', activityId: 'mart:second', attempt: 1 },
    { message: 'worker stopped' },
  ]);
  expect([(await run.ended).json.status, project.attempts]).toEqual(['completed', 1]);
}, 300_000);
