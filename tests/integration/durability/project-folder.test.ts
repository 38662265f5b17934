import { cpSync, existsSync, mkdirSync, readdirSync, statSync } from 'node:fs';
import { expect, it } from 'vitest';
import { loadPipeline } from '../../../src/client/index.ts';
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

  const planned = await (await loadPipeline(copy.path('pipeline.ts'))).make({ runDate });
  expect((await copy.json(['gc', '--keep', '0'])).runs).toEqual([runId]);
  await planned.run();
  expect(await copy.numbers(planned.runId)).toEqual([10, 20]);
  expect(existsSync(copy.path('notes/.cairnml'))).toBe(false);
});
