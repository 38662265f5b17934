// The job of wide_pandas.py: five trees on 5,000 rows of 1,000 numbers, in the stages that `init --model lightgbm` writes.
import { definePipeline, evaluator, sql } from 'cairnml';
import { LightGBMClassifier, Pipeline, VectorAssembler } from 'cairnml/ml';

const numeric = Array.from({ length: 1000 }, (_, index) => `x${index}`);

export default definePipeline({
  name: 'wide',
  path: { outputRoot: '.work/output' },
  targetUser: {
    inputs: ['wide'],
    output: 'population',
    keys: ['id'],
    build: ([rows], { dataType }) => rows.select('id').filter(sql`(id % 5 = 0) = ${dataType === 'test'}`),
  },
  features: [
    { inputs: ['wide'], output: 'inputs', joinKeys: ['id'], build: ([rows]) => rows.select('id', ...numeric) },
  ],
  label: { inputs: ['wide'], output: 'outcome', joinKeys: ['id'], build: ([rows]) => rows.select('id', 'y') },
  model: {
    split: (rows) => rows.withColumn('is_train', sql`id % 5 > 1`),
    estimator: {
      name: 'model',
      build: () =>
        new Pipeline({
          stages: [
            new VectorAssembler({ inputCols: numeric }),
            new LightGBMClassifier({ labelCol: 'y', numIterations: 5 }),
          ],
        }),
    },
  },
  post: { evaluate: evaluator(['auc', 'logLoss']) },
});
