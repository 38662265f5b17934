import { expect, it } from 'vitest';
import { createLiveProject, statusesOf, twoSteps, until } from '../../support/live-project.ts';
import { loanFiles } from '../../support/loans.ts';

it('runs again for each edit of config, code or data, and outlives mistakes', async () => {
  const project = createLiveProject(twoSteps('if (params.isSlow) await gate();', { params: 'isSlow: false' }));
  const { output, child, ended } = project.spawn(['run', '--watch', '--json']);
  let seen = 0;
  const next = async () =>
    JSON.parse(await until(() => output.stdout.split('\n').slice(0, -1)[seen]).finally(() => seen++));
  const nextNumbers = async () => project.numbers((await next()).runId);
  expect(await nextNumbers()).toEqual([10, 20]);

  project.edit('conf/base/parameters.yml', 'isSlow: false', 'isSlow: true');
  await project.untilAttempt(2);
  project.write({ 'conf/local/parameters.yml': 'isSlow: false\nfactor: 2\n' });
  const outdated = await next();
  expect([outdated.status, statusesOf({ json: outdated })['mart:first']]).toEqual(['cancelled', 'reused']);
  expect(await nextNumbers()).toEqual([2, 4]);

  project.edit('pipeline.ts', 'const gate =', "import { more } from './more.ts';\nconst gate = = ");
  expect((await next()).error.message).toMatch(/pipeline.ts:\d+: Unexpected "="/);
  project.write({ 'pipeline.ts': project.read('pipeline.ts').replace('= = ', '=').replace('params.factor', 'more') });
  expect((await next()).error.message).toContain('more.ts');
  project.write({ 'more.ts': 'export const more = 3;' });
  expect(await nextNumbers()).toEqual([3, 6]);
  project.write({ 'more.ts': 'export const more = 4;' });
  expect(await nextNumbers()).toEqual([4, 8]);
  project.write({
    'pair.ts': 'export const [two, four] = [2, 4];',
    'more.ts': "export { two as more } from './pair.ts';",
  });
  expect(await nextNumbers()).toEqual([2, 4]);
  project.edit('more.ts', 'two', 'four');
  expect(await nextNumbers()).toEqual([4, 8]);
  project.write({ 'numbers.csv': 'n\n5\n' });
  expect(await nextNumbers()).toEqual([20]);

  await project.processes.find();
  child.kill('SIGINT');
  expect((await ended).code).toBe(0);
  expect(output.stdout.trim().split('\n')).toHaveLength(seen);
  await project.untilNoProcessIsLeft();
});

it("shows each metric's change", async () => {
  const project = createLiveProject(loanFiles());
  const { output } = project.spawn(['run', '--watch']);
  await until(() => output.stderr.includes('Waiting for an edit'));
  project.edit('conf/base/parameters.yml', 'regParam: 0.01', 'regParam: 5');
  await until(() => /auc +[\d.]+ \(same\)/.test(output.stdout));
  const [[, before], [, after, change]] = output.stdout.matchAll(/logLoss +([\d.]+)(?: \((.*?)\))?/g);
  expect(Number(change)).toBeCloseTo(after - before, 1);
});
