import { csv } from './churn.ts';

/** 240 loans in three months. `signal` nearly decides which are repaid, and `noise` says nothing. */
export const LOANS = Array.from({ length: 240 }, (_, id) => {
  const [month, signal, noise] = [1 + (id % 3), (id * 37) % 101, (id * 29) % 17];
  // Most are repaid in the first month and few in the second, so those number their classes the other way round.
  const bar = [45, 85, 65][month - 1];
  return { id, month, signal, noise, shop: 'abcd'[id % 4], repaid: signal + ((id * 53) % 31) > bar ? 'yes' : 'no' };
});

/** A project with few steps, for tests that train several models. Params choose its features and months. */
export function loanFiles({ top = '', stages = '', model = '', post = '' } = {}) {
  return {
    'pipeline.ts': `import { definePipeline, evaluator, holdOut, kFold, sql } from 'cairnml';
import * as ml from 'cairnml/ml';
${top}
export default definePipeline({
  name: 'loans',
  path: {},
  targetUser: {
    inputs: ['loans'],
    output: 'population',
    keys: ['id'],
    build: ([loans], { params, dataType }) => loans.filter(sql\`month in \${params.months[dataType]}\`).drop('repaid'),
  },
  label: {
    inputs: ['loans'],
    output: 'outcome',
    joinKeys: ['id'],
    build: ([loans]) => loans.select('id', 'repaid'),
    encode: { name: 'encoder', build: () => new ml.StringIndexer({ inputCol: 'repaid', outputCol: 'label' }) },
  },
  model: {
    estimator: {
      name: 'scorer',
      build: ({ params }) => new ml.Pipeline({ stages: [
        ${stages}
        new ml.VectorAssembler({ inputCols: params.featureCols, outputCol: 'features' }),
        new ml.LogisticRegression({ regParam: params.regParam }),
      ] }),
    },
    ${model}
  },
  post: { evaluate: evaluator(['auc', 'logLoss', 'accuracy']), ${post} },
});
`,
    'conf/base/parameters.yml':
      'months: { train: [1], test: [3] }\nfeatureCols: [signal]\nregParam: 0.01\ntrainRatio: 0.5\nnumFolds: 2\nseed: 1\n',
    'conf/base/catalog.yml': 'loans: { type: csv, filepath: data/loans.csv }\n',
    'data/loans.csv': csv(Object.keys(LOANS[0]).join(','), LOANS.map(Object.values)),
  };
}
