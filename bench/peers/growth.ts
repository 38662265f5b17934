// Generated rows of any number and width, and a study of any length, to see how the time grows with each.
import { definePipeline, evaluator, sql } from 'cairnml';
import { LogisticRegression, Pipeline, VectorAssembler } from 'cairnml/ml';

const names = (count: number): string[] => Array.from({ length: count }, (_, index) => `x${index}`);
const noise = (salt: number) => sql`hash(id, ${salt}) % 1000 / 1000`;

export default definePipeline({
  name: 'growth',
  path: { outputRoot: '.work/output' },
  targetUser: {
    inputs: { train: [] },
    output: 'rows',
    build: (_, { params }) => sql`select range as id from range(${params.rows})`,
  },
  features: [
    {
      inputs: ['rows'],
      output: 'values',
      joinKeys: ['id'],
      build: ([rows], { params }) =>
        rows.select('id', Object.fromEntries(names(params.features).map((name, index) => [name, noise(index)]))),
    },
  ],
  label: {
    inputs: ['rows'],
    output: 'labels',
    joinKeys: ['id'],
    build: ([rows]) => rows.select('id', { label: sql`${noise(0)} > ${noise(-1)}` }),
  },
  model: {
    split: (rows) => rows.withColumn('is_train', sql`id % 5 > 0`),
    estimator: {
      name: 'model',
      build: ({ params }) =>
        new Pipeline({
          stages: [
            new VectorAssembler({ inputCols: names(params.features), outputCol: 'features' }),
            new LogisticRegression({ regParam: params.regParam }),
          ],
        }),
    },
    tuning: { score: 'logLoss' },
  },
  post: { evaluate: evaluator(['auc', 'logLoss']) },
});
