import { appendFileSync } from 'node:fs';
import { definePipeline, evaluator, kFold, sql } from 'cairnml';
import { LightGBMClassifier, Pipeline, VectorAssembler } from 'cairnml/ml';

/** Notes in the journal that an attempt at a step has begun. The planner, which has no parent to talk to, notes nothing. */
function begin<T>(step: string, result: T): T {
  if (process.send) appendFileSync('journal.log', `${Date.now()} ${step}\n`);
  return result;
}

export default definePipeline({
  name: 'chaos',
  path: {},
  marts: {
    rawToIntermediate: [
      { inputs: ['customers'], output: 'clean', build: ([customers]) => begin('clean', customers.dropNulls()) },
    ],
  },
  targetUser: {
    inputs: ['clean'],
    output: 'population',
    build: ([clean], { dataType }) =>
      begin(`population-${dataType}`, clean.filter(sql`(id % 5 = 0) = ${dataType === 'test'}`).select('id')),
  },
  features: ['age', 'spend'].map((name) => ({
    inputs: ['clean'],
    output: name,
    joinKeys: ['id'],
    build: ([clean]) => begin(name, clean.select('id', name)),
  })),
  label: {
    inputs: ['clean'],
    output: 'churned',
    joinKeys: ['id'],
    build: ([clean]) => begin('churned', clean.select('id', 'label')),
  },
  model: {
    split: kFold(),
    estimator: {
      name: 'trees',
      build: () =>
        begin(
          'trees',
          new Pipeline({
            stages: [
              new VectorAssembler({ inputCols: ['age', 'spend'], outputCol: 'features' }),
              new LightGBMClassifier({ numIterations: 300, learningRate: 0.02 }),
            ],
          }),
        ),
    },
  },
  post: { evaluate: evaluator(['auc']) },
});
