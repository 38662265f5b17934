import { cpSync, mkdirSync, readdirSync, statSync } from 'node:fs';
import { expect, it } from 'vitest';
import { builtFile } from '../../../src/runtime/processes.ts';
import { createLiveProject, twoSteps } from '../../support/live-project.ts';

function timesOf({ dir }) {
  return readdirSync(dir, { recursive: true }).map((name) => [name, statSync(`${dir}/${name}`).mtimeMs]);
}

it('resumes and reports in a copy, from a subfolder, and leaves the original alone', async () => {
  const original = createLiveProject(twoSteps("if (!fs.existsSync('mended')) throw new Error('not yet');"));
  const runDate = '2026-01-31';
  const { runId } = (await original.cairnml(['run', '--run-date', runDate, '--json'])).json;
  await original.untilNoProcessIsLeft();
  const before = timesOf(original);
  const copy = createLiveProject({});
  cpSync(original.dir, copy.dir, { recursive: true });
  mkdirSync(copy.path('notes'));
  copy.workingFolder = copy.path('notes');

  const shown = await copy.cairnml(['runs', 'show']);
  expect(shown.stdout).toContain(copy.path('numbers.csv'));
  expect(shown.stdout).toContain(`To continue: cairnml resume ${runId}\n`);
  expect((await copy.json(['report'])).report).toBe(copy.path('output/08_reporting/report.html'));

  copy.write({ mended: '', 'notes/own.csv': 'own\n7\n' });
  expect(await copy.json(['resume', runId])).toMatchObject({ status: 'completed', outputDir: copy.path('output') });
  expect((await copy.json(['check', '../pipeline.ts'])).nodes[0].action).toBe('reuse');
  expect((await copy.cairnml(['data', 'show', 'numbers'])).code).toBe(0);
  expect((await copy.cairnml(['data', 'show', 'own.csv'])).stdout).toContain('7');
  await copy.json(['report', '--output', 'run.html']);
  expect(readdirSync(copy.path('notes'))).toEqual(['own.csv', 'run.html']);
  expect(timesOf(original)).toEqual(before);

  copy.install();
  copy.write({
    'start.mjs': `import { execFileSync } from 'node:child_process';
import { loadPipeline } from 'cairnml/client';
const planned = await (await loadPipeline()).make({ runDate: '${runDate}', runId: 'planned' });
process.stdout.write(execFileSync(process.execPath, [process.argv[2], 'gc', '--keep', '0']));
await planned.run();`,
  });
  copy.workingFolder = copy.dir;
  const { stdout, stderr } = await copy.node(['start.mjs', builtFile('cli.js')]).ended;
  expect(stdout, stderr).toContain(runId);
  expect(await copy.numbers('planned')).toEqual([10, 20]);
  // The failed attempt and the resumed one.
  expect(copy.attempts).toBe(2);
});
