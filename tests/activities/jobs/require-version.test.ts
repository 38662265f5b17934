import { readdirSync } from 'node:fs';
import { expect, it } from 'vitest';
import { churnFiles } from '../../support/churn.ts';
import { runInProcess } from '../../support/in-process.ts';
import { createProject } from '../../support/project.ts';

it('refuses a run that another release planned', async () => {
  const project = createProject(churnFiles());
  const run = await runInProcess(project, {}, () => {
    const [runId] = readdirSync(project.path('.cairnml/runs'));
    project.edit(`.cairnml/runs/${runId}/executions/1.json`, '"cairnml":"', '"cairnml":"9');
  });
  expect(run.ran).toEqual([]);
  expect(run.error.message).toMatch(
    /has cairnml ([\d.]+), but the run was planned with 9\1\. After an upgrade, resume the run/,
  );
});
