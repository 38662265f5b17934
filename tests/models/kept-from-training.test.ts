import { expect, it } from 'vitest';
import { loadModel } from '../../src/client/index.ts';
import { complete } from '../support/in-process.ts';
import { loanFiles } from '../support/loans.ts';
import { createProject } from '../support/project.ts';

it("describes the threshold's class as the positive one, and warns of a run in another time zone", async () => {
  const stages = "new ml.SQLTransformer({ statement: 'SELECT *, hour(signed) AS hour FROM __THIS__' }),";
  const project = createProject(loanFiles({ stages, model: 'threshold: 0.3,' }));
  project.edit(
    'pipeline.ts',
    ".drop('repaid')",
    ".drop('repaid').withColumn('signed', sql`to_timestamp(signal * 800)`)",
  );
  // The model's own positive class is the greater number.
  project.edit(
    'pipeline.ts',
    "loans.select('id', 'repaid')",
    "loans.select('id', { label: sql`if(repaid = 'yes', 1, 2)` })",
  );
  project.edit('pipeline.ts', 'encode: {', '// encode: {');
  const params = { featureCols: ['hour'], positiveLabel: 1 };
  const codesOf = async (options) => (await complete(project, { params, ...options })).warnings.map(({ code }) => code);
  expect(await codesOf()).not.toContain('otherTimeZone');
  expect(await loadModel('loans@1', { project: project.dir }).describe()).toMatchObject({
    positiveLabel: '1',
    threshold: { value: 0.3, positiveLabel: '1' },
  });
  project.write({ 'conf/base/engine.yml': 'timeZone: Asia/Tokyo\n' });
  expect(await codesOf({ tags: ['predict'] })).toContain('otherTimeZone');
});
