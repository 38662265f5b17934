// The study of trials_optuna.py: a grid of 30 sets of params, then the final fit.
import { definePipeline, evaluator, sql } from 'cairnml';
import { LightGBMClassifier, Pipeline, VectorAssembler } from 'cairnml/ml';

export default definePipeline({
  name: 'trials',
  path: { outputRoot: '.work/output', parameters: '../../conf/base/parameters/flight-delay.yml' },
  targetUser: { inputs: { train: ['flights'] }, output: 'rows', keys: ['id'] },
  model: {
    split: (rows) => rows.withColumn('is_train', sql`early`),
    estimator: {
      name: 'delay_model',
      build: ({ params }) =>
        new Pipeline({
          stages: [
            new VectorAssembler({ inputCols: params.featureCols, outputCol: 'features' }),
            new LightGBMClassifier({ labelCol: 'late', ...params.lightgbm }),
          ],
        }),
    },
    tuning: {
      score: 'logLoss',
      study: { sampler: 'grid' },
      optimize: { nTrials: 30 },
      space: {
        'lightgbm.numLeaves': { choice: [15, 31, 63, 95, 127] },
        'lightgbm.learningRate': { choice: [0.05, 0.1, 0.2] },
        'lightgbm.minDataInLeaf': { choice: [20, 100] },
      },
    },
  },
  post: { evaluate: evaluator(['auc', 'logLoss']) },
});
