import { once } from 'node:events';
import { cpSync, existsSync, readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { get } from 'node:http';
import { createServer } from 'node:net';
import { text } from 'node:stream/consumers';
import { expect, it, onTestFinished, vi } from 'vitest';
import { findTemporalCli, serverBuildOf } from '../../../src/native/temporal-cli.ts';
import { DevServer } from '../../../src/runtime/embedded/dev-server.ts';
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

/** What a port of this machine answers. `fetch` would not send another Host. */
function ask(url, headers = {}) {
  return new Promise((resolve) => {
    const request = get(url, { headers, agent: false }, async (answer) =>
      resolve({ status: answer.statusCode, body: await text(answer).catch(() => '') }),
    );
    request.on('error', () => resolve({ body: '' }));
  });
}

/** The TCP ports that these processes listen on, as Linux lists them. */
function listeningPorts(processes) {
  const target = (link) => (existsSync(link) ? readlinkSync(link) : '');
  const open = processes.flatMap(({ pid }) =>
    readdirSync(`/proc/${pid}/fd`).map((fd) => target(`/proc/${pid}/fd/${fd}`)),
  );
  return readFileSync('/proc/net/tcp', 'utf8')
    .split('\n')
    .map((line) => line.trim().split(/\s+/))
    .filter((fields) => fields[3] === '0A' && open.includes(`socket:[${fields[9]}]`))
    .map(([, address]) => Number.parseInt(address.split(':')[1], 16));
}

it('works at a path full of special characters, beside a copy of itself, and shows no run to a foreign page', async () => {
  const parent = createLiveProject({});
  const odd = `C#/what?/my%20p 100% [a]* (é日本) it's "q" $&`;
  expect((await parent.cairnml(['init', odd, '--model', 'lightgbm'])).code).toBe(0);
  const at = (name) => {
    const moved = createLiveProject({});
    moved.remove();
    return Object.assign(moved, { dir: parent.path(name), workingFolder: parent.path(name) });
  };
  const project = at(odd);
  const dev = await project.serve(['dev']);
  const { runId } = await project.json(['run']);
  await project.json(['report']);
  expect(readdirSync(project.path('.cairnml/temporal')).join()).toMatch(/\.db-wal/);
  expect(readdirSync(parent.dir).sort()).toEqual(['C#', 'package.json']);

  const [server] = await project.processes.find('server');
  const copy = at('C#/what?/copy');
  cpSync(project.path('.cairnml/temporal/server.json'), copy.path('.cairnml/temporal/server.json'));
  await holdServer(copy);
  expect(await project.processes.find('server')).toEqual([server]);

  const runs = '/api/v1/namespaces/default/workflows';
  expect((await ask(dev.uiUrl + runs, { origin: dev.uiUrl })).body).toContain(runId);
  for (const path of ['/', runs]) {
    for (const headers of [{ host: 'other.example' }, { origin: 'http://other.example' }, { origin: 'null' }])
      expect((await ask(dev.uiUrl + path, headers)).status).toBe(403);
  }
  expect((await ask(dev.uiUrl)).body).toMatch(/<!doctype html>/i);
  const ports = listeningPorts(await project.processes.find('server', 'supervisor'));
  expect(ports.length).toBeGreaterThan(6);
  for (const port of ports) {
    for (const path of [runs, '/metrics'])
      expect((await ask(`http://127.0.0.1:${port}${path}`, { host: 'other.example' })).body).not.toContain(runId);
  }

  project.edit('pipeline.ts', 'export default', 'if (import.meta.url) throw new Error("stop");\nexport default');
  expect((await project.cairnml(['check'])).stderr).toMatch(/\(pipeline\.ts:\d+\): stop/);
  dev.child.kill('SIGINT');
  await project.untilNoProcessIsLeft();
});

it("ends a server that has outlived its supervisor, before it opens that server's database", async () => {
  const project = createLiveProject({});
  const program = await findTemporalCli();
  const servers = [1, 2].map(async () => new DevServer(program, await serverBuildOf(program), project.path('C#')));
  const [orphan, next] = await Promise.all(servers);
  onTestFinished(() => Promise.all([orphan.stop(), next.stop()]));
  const onExit = vi.fn();
  const { port } = await orphan.start(undefined, onExit);
  expect(await next.start(undefined, () => {})).toMatchObject({ port });
  expect(onExit).toHaveBeenCalled();
});
