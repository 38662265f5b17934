import { expect, it } from 'vitest';
import { loadModel } from '../../../src/client/index.ts';
import { complete } from '../../support/in-process.ts';
import { LOANS, loanFiles } from '../../support/loans.ts';
import { createProject } from '../../support/project.ts';

it("serves the mean of the folds' trees after preprocessing, SQL and nulls, as the batch run predicts it", async () => {
  const imputer = "new ml.Imputer({ inputCols: ['signal', 'noise'], outputCols: ['signal', 'noise'] })";
  const project = createProject(
    loanFiles({
      stages: "new ml.SQLTransformer({ statement: 'select *, signal * 2 as twice from __THIS__' }),",
      model: `split: kFold(), final: 'average', preprocess: { name: 'fill', build: () => ${imputer} }`,
    }),
  );
  project.edit('pipeline.ts', 'LogisticRegression({ regParam: params.regParam })', 'GBTRegressor({ maxIter: 5 })');
  project.edit('pipeline.ts', "['auc', 'logLoss', 'accuracy']", "['rmse']");
  project.edit(
    'pipeline.ts',
    ".drop('repaid')",
    ".drop('repaid').withColumn('signal', sql`if(id % 5 = 0, null, signal)`)",
  );
  const run = await complete(project, { tags: ['train', 'predict'], params: { featureCols: ['twice'] } });

  const rows = LOANS.filter(({ month }) => month === 3).map(({ id, signal, noise }) => ({
    noise,
    signal: id % 5 === 0 ? null : signal,
  }));
  const batch = (await run.rows('predictions_test')).map(({ prediction }) => ({ prediction }));
  expect(new Set(batch.map(({ prediction }) => prediction)).size).toBeGreaterThan(2);
  expect(await loadModel(`loans@${run.runId}`, { project: project.dir }).predict(rows)).toEqual(batch);
});
