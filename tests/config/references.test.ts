import { expect, it } from 'vitest';
import { churnFiles } from '../support/churn.ts';
import { plan, planError } from '../support/in-process.ts';
import { createProject } from '../support/project.ts';

const withParams = (yaml, parts) =>
  createProject({ ...churnFiles(parts), 'conf/local/parameters.yml': `home: old\n${yaml}` });
const codesOf = async (project, options) => (await plan(project, options)).warnings.map(({ code }) => code);

it.each(['${home}', '${hom}', 'x-${home}', 'x-${globals:home}', '${params.home}'])(
  'refuses %s in a param that is read',
  async (text) => {
    expect(await planError(withParams(`cohorts: { train: '${text}' }`))).toContain(
      `the param "cohorts.train" holds ${text.replace('x-', '')}`,
    );
  },
);

it('only warns of one that is not read, or that may be text', async () => {
  expect(await codesOf(withParams("leaveOut: ['${home}']"))).toEqual(['unfilledReference']);
  expect(await codesOf(withParams("cohorts: { train: 'Dear ${name}' }"))).toEqual(['unfilledReference']);
});

it('lets pass a secret, an override and what the pipeline allows', async () => {
  expect(await codesOf(withParams("cohorts: { train: '${env:NO_SUCH_NAME,old}' }"))).toEqual([]);
  const yaml = "cohorts: { train: '${home}' }";
  expect(await codesOf(withParams(yaml), { params: { cohorts: { train: '${home}' } } })).toEqual([]);
  await expect(plan(withParams(yaml, { allow: "['unfilledReference:cohorts.train']" }))).resolves.toBeDefined();
});
