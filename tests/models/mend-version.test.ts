import { readdirSync, truncateSync } from 'node:fs';
import { expect, it } from 'vitest';
import { loadModel } from '../../src/client/index.ts';
import { churnFiles } from '../support/churn.ts';
import { complete } from '../support/in-process.ts';
import { createProject } from '../support/project.ts';

it('mends a damaged version, under each of its names, when the same model is trained again', async () => {
  const project = createProject(churnFiles({ post: "{ evaluate: evaluator(['auc']), promote: { metric: 'auc' } }" }));
  const { runId } = await complete(project);
  const predict = (name) => loadModel(`churn@${name}`, { project: project.dir }).predict([{ spend: 40, age: 30 }]);
  const expected = await predict('production');
  for (const name of readdirSync(project.path('.cairnml/objects')))
    truncateSync(project.path(`.cairnml/objects/${name}`), 9);
  await expect(predict('1')).rejects.toThrow('For a model, train again.');

  expect((await complete(project, { tags: ['train'] })).model).toEqual({ name: 'churn', version: 1 });
  for (const name of ['1', 'production', runId]) expect(await predict(name)).toEqual(expected);
  await complete(project, { tags: ['predict'], model: runId });
});
