import { join } from 'node:path';
import { expect, it } from 'vitest';
import { packageRoot } from '../../../src/values/package-root.ts';
import { churnFiles } from '../../support/churn.ts';
import { createLiveProject, twoSteps, until } from '../../support/live-project.ts';

/** The script must end by itself. */
async function outputOf({ ended }) {
  const { code, stdout, stderr } = await ended;
  expect(code, stderr).toBe(0);
  return stdout;
}

function example(project, name, env) {
  return outputOf(project.node([join(packageRoot(), 'examples/client', name), 'pipeline.ts'], env));
}

function withScript(body, script) {
  const project = createLiveProject({
    ...twoSteps(body),
    'script.js': `import * as fs from 'node:fs';
      import { loadPipeline } from 'cairnml/client';
      const pipeline = await loadPipeline();
      ${script}`,
  });
  project.install();
  return project;
}

it('runs the example scripts', async () => {
  const project = createLiveProject(churnFiles());
  const { metrics, predictions } = JSON.parse(await example(project, 'run.js'));
  expect(predictions).toBe(40);
  expect(await example(project, 'schedule.js')).toMatch(/T1[12]:00:00.000Z/);
  await project.json(['schedule', 'delete', 'weekly-training']);

  const { address } = await project.serve(['dev']);
  expect(JSON.parse(await example(project, 'own-workflow/main.js', { TEMPORAL_ADDRESS: address }))).toEqual({
    predicted: true,
    auc: metrics.val.auc,
    outputDir: project.path('output'),
  });
});

it('starts one run for one id, twice in each of two processes at once', async () => {
  const project = withScript(
    'await gate();',
    `const plan = await pipeline.make({ runId: 'once' });
    fs.appendFileSync('ready', 'x');
    while (fs.readFileSync('ready').length < 2) await new Promise((resolve) => setTimeout(resolve, 5));
    const handles = await Promise.all([plan.start(), plan.start()]);
    fs.appendFileSync('started', 'x');
    const results = await Promise.all(handles.map((handle) => handle.result()));
    console.log(...[...results, await plan.run()].map(({ status }) => status));`,
  );
  const scripts = [project.node(['script.js']), project.node(['script.js'])];
  await until(() => project.has('started') && project.read('started') === 'xx');
  project.openGate();
  expect(await Promise.all(scripts.map(outputOf))).toEqual(Array(2).fill('completed completed completed\n'));
  expect(project.attempts).toBe(1);
  expect((await project.json(['runs', 'show', 'once'])).executions).toHaveLength(1);
});

it('cancels and resumes a run through a handle that is found by its id', async () => {
  const project = withScript(
    'await gate();',
    `const started = await (await pipeline.make()).start();
    const run = pipeline.getRun(started.runId);
    for await (const { nodes } of run.progress()) if (nodes[1].status === 'running') break;
    const seen = [await run.status(), (await run.cancel()).status, (await started.result()).status];
    fs.writeFileSync('open', '');
    await run.resume();
    seen.push((await run.result()).status, await (await run.load('second')).toRows());
    console.log(JSON.stringify(seen));`,
  );
  const seen = JSON.parse(await outputOf(project.node(['script.js'])));
  expect(seen).toEqual(['running', 'cancelled', 'cancelled', 'completed', [{ n: 10 }, { n: 20 }]]);
});
