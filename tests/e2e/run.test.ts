import { expect, it } from 'vitest';
import { churnFiles } from '../support/churn.ts';
import { createLiveProject, statusesOf, twoSteps, until } from '../support/live-project.ts';

it('trains, predicts and evaluates, records the run, and reuses all of it next time', async () => {
  const project = createLiveProject(churnFiles());
  const run = await project.json(['run', '--set', 'seed=7']);
  expect(run).toMatchObject({ status: 'completed', outputDir: project.path('output'), error: null });
  expect(run.metrics.test.auc).toBeGreaterThan(0.7);
  expect(new Set(run.nodes.map(({ status }) => status))).toEqual(new Set(['ran']));
  expect(JSON.parse(project.read('output/08_reporting/metrics.json'))).toEqual(run.metrics);

  const shown = await project.json(['runs', 'show']);
  expect(shown).toMatchObject({ runId: run.runId, params: { seed: 7 }, metrics: run.metrics });
  expect(shown.versions.node).toBe(process.versions.node);
  expect(shown.codeHash).toMatch(/^[0-9a-f]{64}$/);
  expect(Object.keys(shown.inputs).sort()).toEqual(['customers', 'orders', 'outcomes']);

  const again = await project.cairnml(['run', '--set', 'seed=7']);
  expect(again.stdout).toContain(`completed (steps: ${run.nodes.length} reused)`);
  expect(again.stdout).toContain('Outputs: output');
  const listed = await project.json(['runs', 'list']);
  expect(listed.map(({ status }) => status)).toEqual(['completed', 'completed']);
  expect(listed[1].runId).toBe(run.runId);
});

it('fails at once on a bug, with its line, and resumes with the fix and the same request', async () => {
  const project = createLiveProject(twoSteps('console.log("about to fail"); rows[5].n;'));
  const failed = await project.cairnml(['run', '--set', 'factor=3', '--run-date', '2026-01-31', '--json']);
  const { runId } = failed.json;
  expect(failed.code).toBe(1);
  expect(failed.json.error).toMatchObject({ stage: 'mart', resume: `cairnml resume ${runId}` });
  expect(failed.json.error.message).toMatch(/^mart "second" \(pipeline.ts:10\): TypeError: Cannot read/);
  expect(failed.stderr).toContain(`To continue from the checkpoints: cairnml resume ${runId}`);
  expect(project.attempts).toBe(1);
  expect((await project.cairnml(['runs', 'show'])).stdout).toContain('about to fail');

  const changed = await project.cairnml(['resume', '--set', 'factor=4']);
  expect(changed).toMatchObject({ code: 2, stderr: expect.stringContaining('a run keeps its own --env and --set') });

  project.edit('pipeline.ts', 'rows[5].n;', 'rows = rows.map(({ n }) => ({ n: n + runDate.getUTCDate() }));');
  const resumed = await project.cairnml(['resume', '--json']);
  expect(resumed.json).toMatchObject({ runId, status: 'completed' });
  expect(statusesOf(resumed)).toEqual({ 'mart:first': 'reused', 'mart:second': 'ran' });
  expect(await project.numbers(runId)).toEqual([34, 37]);
});

it('retries a passing fault and a dead compute process, as often as the step is allowed', async () => {
  const body = `if (attempt === 1) process.kill(process.pid, 'SIGKILL');
    throw Object.assign(new Error('the line is down'), { code: 'ECONNRESET' });`;
  const engine = 'retry: { attempts: 9, initialSeconds: 0.1 }\nstages: { second: { retry: { attempts: 3 } } }';
  const project = createLiveProject(twoSteps(body, { engine }));
  const { code, json, stderr } = await project.cairnml(['run', '--json']);
  expect(code).toBe(1);
  expect(project.attempts).toBe(3);
  expect(json.error.message).toMatch(/the line is down\nIt failed 3 times/);
  expect(stderr).toMatch(/attempt 1 failed: .*killed, most often because the machine is out of memory/);
});

it('stops a step that holds the CPU, and the program that it started, on Ctrl-C to the whole group', async () => {
  const body = `spawn(process.execPath, ['-e', 'setInterval(() => {}, 1000)']);
    fs.writeFileSync('spawned', '');
    for (;;);`;
  const project = createLiveProject(twoSteps(body, { top: "import { spawn } from 'node:child_process';" }));
  const { child, ended } = project.spawn(['run', '--json']);
  await until(() => project.has('spawned'));
  await project.processes.find();
  process.kill(-child.pid, 'SIGINT');
  const stopped = await ended;
  expect(stopped).toMatchObject({ code: 1, json: { status: 'cancelled', error: null } });
  expect(statusesOf(stopped)).toEqual({ 'mart:first': 'ran', 'mart:second': 'skipped' });
  expect(stopped.stderr).toContain(`cairnml resume ${stopped.json.runId}`);
  expect(project.has('output/02_intermediate/second.parquet')).toBe(false);
  await project.untilNoProcessIsLeft();
});

it('leaves nothing running when it is killed, and resumes even without the database of Temporal', async () => {
  const project = createLiveProject(twoSteps('await gate();'));
  const { child } = project.spawn(['run', '--run-id', 'killed']);
  await project.untilAttempt(1);
  child.kill('SIGKILL');
  await project.untilNoProcessIsLeft();
  expect(await project.json(['runs', 'list'])).toMatchObject([{ runId: 'killed', status: 'interrupted' }]);

  project.delete('.cairnml/temporal');
  project.openGate();
  const resumed = await project.cairnml(['resume', '--json']);
  expect(statusesOf(resumed)).toEqual({ 'mart:first': 'reused', 'mart:second': 'ran' });
});
