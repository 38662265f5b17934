import { once } from 'node:events';
import { createServer } from 'node:net';
import { expect, it, onTestFinished } from 'vitest';
import { createLiveProject, twoSteps, until } from '../../support/live-project.ts';
import { holdServer } from '../../support/temporal.ts';

it('lets two runs share a server, each reading its own data set, while another project has its own', async () => {
  const files = twoSteps('if (params.factor === 10) await gate();');
  const [project, other] = [createLiveProject(files), createLiveProject(files)];
  const [paused, elsewhere] = [project, other].map((each) => each.json(['run']));
  await Promise.all([project.untilAttempt(1), other.untilAttempt(1)]);
  const overtaking = await project.json(['run', '--set', 'factor=2']);
  expect(await project.processes.find('server')).toHaveLength(1);
  expect(await other.processes.find('server')).toHaveLength(1);

  // The attempt that follows opens "first" only after the other run has written that name.
  await project.processes.kill('compute');
  await project.untilAttempt(3);
  for (const each of [project, other]) each.openGate();
  expect(await project.numbers((await paused).runId)).toEqual([10, 20]);
  expect(await project.numbers(overtaking.runId)).toEqual([2, 4]);
  expect((await elsewhere).status).toBe('completed');
  await Promise.all([project.untilNoProcessIsLeft(), other.untilNoProcessIsLeft()]);
});

it('moves when its last port is taken, ignores a proxy, and keeps histories for 90 days', async () => {
  const squatter = createServer((socket) => socket.destroy()).listen(0, '127.0.0.1');
  onTestFinished(() => void squatter.close());
  await once(squatter, 'listening');
  const { port } = squatter.address();
  const project = createLiveProject({ ...twoSteps(), '.cairnml/temporal/server.json': JSON.stringify({ port }) });
  const proxy = `http://127.0.0.1:${port}`;
  const { runId } = await project.json(['run'], { http_proxy: proxy, https_proxy: proxy, no_proxy: '', NO_PROXY: '' });

  const { client } = await holdServer(project);
  const { config } = await client.workflowService.describeNamespace({ namespace: 'default' });
  expect(Number(config.workflowExecutionRetentionTtl.seconds)).toBe(90 * 24 * 3600);
  expect((await client.workflow.getHandle(runId).describe()).status.name).toBe('COMPLETED');
});

it('lets a run join dev, and carry on by itself when dev is stopped', async () => {
  const project = createLiveProject(twoSteps('await gate();'));
  const dev = await project.serve(['dev']);
  expect(await project.cairnml(['dev'])).toMatchObject({ code: 2, stderr: expect.stringContaining('already up') });
  const run = project.spawn(['run', '--run-id', 'joined', '--json']);
  await project.untilAttempt(1);
  await until(() => run.output.stderr.includes(`${dev.uiUrl}/namespaces/default/workflows/joined`));
  expect(await project.processes.find('worker')).toHaveLength(1);

  dev.child.kill('SIGINT');
  expect((await dev.ended).code).toBe(0);
  await project.untilAttempt(2);
  project.openGate();
  expect((await run.ended).json.status).toBe('completed');
  await project.untilNoProcessIsLeft();
});
