import { readdirSync, statSync, truncateSync } from 'node:fs';
import { expect, it } from 'vitest';
import { churnFiles } from '../support/churn.ts';
import { createProject } from '../support/project.ts';

async function expectPlan(project, cache) {
  const { code, stdout } = await project.cairnml(['check'], { CAIRNML_CACHE_DIR: project.path(cache) });
  expect({ code, stdout }).toEqual({ code: 0, stdout: expect.stringContaining('15 steps would run') });
}

it('keeps compiled code for the next process, and replaces it if it is cut short', async () => {
  const project = createProject(churnFiles());
  await expectPlan(project, 'cache');
  const [path] = readdirSync(project.path('cache/compiled')).map((name) => project.path(`cache/compiled/${name}`));
  const first = statSync(path);
  await expectPlan(project, 'cache');
  expect(statSync(path).mtimeMs).toBe(first.mtimeMs);
  truncateSync(path, first.size >> 1);
  await expectPlan(project, 'cache');
  expect(statSync(path).size).toBeGreaterThan(first.size >> 1);
});

it('works where the cache cannot be written', async () => {
  await expectPlan(createProject({ ...churnFiles(), 'a-file': '' }), 'a-file/cache');
});
