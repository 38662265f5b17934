import { readdirSync } from 'node:fs';
import { expect, it } from 'vitest';
import { loadPipeline } from '../../../src/client/index.ts';
import { churnFiles } from '../../support/churn.ts';
import { complete } from '../../support/in-process.ts';
import { createLiveProject, statusesOf, twoSteps, until } from '../../support/live-project.ts';

it('finishes by itself after its server, supervisor and worker were killed in turn', async () => {
  const project = createLiveProject(twoSteps('await gate();'));
  const { ended } = project.spawn(['run', '--json']);
  await project.untilAttempt(1);
  for (const role of ['server', 'supervisor']) {
    const [old] = await project.processes.find('server');
    expect(await project.processes.kill(role)).toBe(1);
    await until(async () => (await project.processes.find('server')).some(({ pid }) => pid !== old.pid));
  }
  const before = project.attempts;
  expect(await project.processes.kill('worker')).toBe(1);
  await project.untilAttempt(before + 1);
  project.openGate();
  expect(statusesOf(await ended)).toEqual({ 'mart:first': 'ran', 'mart:second': 'ran' });
  await project.untilNoProcessIsLeft();
});

it('leaves no server when the command and its supervisor are both killed, and revives the run only when asked', async () => {
  const project = createLiveProject(twoSteps('if (params.factor === 10) await gate();'));
  const { child } = project.spawn(['run', '--run-id', 'old']);
  await project.untilAttempt(1);
  child.kill('SIGSTOP');
  await project.processes.kill('supervisor');
  child.kill('SIGKILL');
  await project.untilNoProcessIsLeft();

  // For longer than the old run's heartbeat time-out, so that its step is on offer again.
  project.edit('pipeline.ts', 'await gate();', 'await gate(); else await sleep(8000);');
  project.openGate();
  await project.json(['run', '--set', 'factor=2']);
  expect(project.attempts).toBe(2);
  expect((await project.json(['runs', 'list'])).map(({ status }) => status)).toEqual(['completed', 'interrupted']);
  expect(await project.json(['resume'])).toMatchObject({ runId: 'old', status: 'completed' });
  expect(await project.numbers('old')).toEqual([10, 20]);
});

it('goes on in the background with --detach, where cancel stops it and resume attaches to it', async () => {
  const project = createLiveProject(
    twoSteps('for (let i = 0; i < 2000 && !fs.existsSync("open"); i++) await sleep(50);'),
  );
  const { runId, status } = await project.json(['run', '--detach']);
  expect(status).toBe('running');
  await project.untilAttempt(1);
  expect(await project.json(['cancel', runId])).toMatchObject({ runId, status: 'cancelled' });

  expect(await project.json(['resume', '--detach'])).toMatchObject({ runId, status: 'running' });
  const watcher = project.spawn(['resume', '--json']);
  await until(() => /running +mart "second"/.test(watcher.output.stderr));
  project.openGate();
  expect((await watcher.ended).json.status).toBe('completed');
  expect(project.attempts).toBe(2);
  expect((await project.json(['runs', 'show'])).executions).toHaveLength(2);
  expect(await project.json(['cancel', runId])).toMatchObject({ status: 'completed' });
});

it('stops on Ctrl-C while it plans, and as soon as the run exists', async () => {
  const project = createLiveProject(twoSteps('await gate();'));
  project.edit('pipeline.ts', '=> numbers.withColumn', '=> (holdCpu(), numbers).withColumn');
  project.edit(
    'pipeline.ts',
    'const gate',
    "const holdCpu = () => { fs.writeFileSync('planning', ''); while (!fs.existsSync('planned')); };\nconst gate",
  );
  const planning = project.spawn(['run']);
  await until(() => project.has('planning'));
  await project.processes.find();
  process.kill(-planning.child.pid, 'SIGINT');
  await planning.ended;
  await project.untilNoProcessIsLeft();
  expect(project.has('.cairnml/runs')).toBe(false);

  project.write({ planned: '' });
  const starting = project.spawn(['run', '--json']);
  await until(() => project.has('.cairnml/runs'));
  process.kill(-starting.child.pid, 'SIGINT');
  expect(await starting.ended).toMatchObject({ code: 1, json: { status: 'cancelled' } });
});

it('prints a resume command that works from the folder where it was printed', async () => {
  const files = Object.entries(twoSteps('if (attempt === 1) throw new Error("once");'));
  const project = createLiveProject(Object.fromEntries(files.map(([name, text]) => [`inner/${name}`, text])));
  const { json } = await project.cairnml(['run', 'inner/pipeline.ts', '--run-id', 'far', '--json']);
  expect(json.error.resume).toBe('cairnml resume far --file inner/pipeline.ts');
  expect(await project.json(json.error.resume.split(' ').slice(1))).toMatchObject({ status: 'completed' });
});

it('carries on inside a fit, and ends with the predictions of an unbroken one', async () => {
  // The fit notes each iteration, and stands still at the 20th while the file "hold" exists.
  const top = `import * as fs from 'node:fs';
    class Watched extends ml.LightGBMClassifier {
      fitTransform(table, context) {
        const onProgress = ({ done }) => {
          if (process.send) fs.appendFileSync('iterations', done + ' ');
          while (done === 20 && fs.existsSync('hold'));
        };
        return super.fitTransform(table, { ...context, onProgress });
      }
    }`;
  const model = `{ estimator: { name: 'trees', build: () => new ml.Pipeline({ stages: [
    new ml.VectorAssembler({ inputCols: ['spend', 'age'], outputCol: 'features' }),
    new Watched({ numIterations: 40, minDataInLeaf: 5 }),
  ] }) } }`;
  const files = { ...churnFiles({ top, model }), 'conf/base/engine.yml': 'checkpointSeconds: 0', iterations: '' };
  const project = createLiveProject({ ...files, hold: '' });
  project.spawn(['run', '--run-id', 'fit']);
  await until(() => project.read('iterations').endsWith(' 20 '));
  await project.processes.kill();
  await project.untilNoProcessIsLeft();

  project.delete('hold');
  project.write({ iterations: '' });
  await project.json(['resume']);
  expect(Number.parseInt(project.read('iterations'), 10)).toBeGreaterThan(15);
  expect(readdirSync(project.path('.cairnml/snapshots'))).toEqual([]);

  const unbroken = createLiveProject(churnFiles({ model: model.replace('Watched', 'ml.LightGBMClassifier') }));
  const expected = await (await complete(unbroken)).rows('predictions_test');
  const resumed = await (await loadPipeline(project.path('pipeline.ts'))).getRun('fit').load('predictions_test');
  expect((await resumed.toRows()).map(({ probability }) => probability[1])).toEqual(
    expected.map(({ probability }) => expect.closeTo(probability[1], 6)),
  );
});
