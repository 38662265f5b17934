/** 200 customers. The first 160 are for training, and those who spend little tend to churn. */
export const CUSTOMERS = Array.from({ length: 200 }, (_, id) => {
  const orders = [10 + ((id * 37) % 50), 5 + ((id * 11) % 30)];
  const spend = orders[0] + orders[1];
  const churn = spend + ((id * 53) % 41) < 62 ? 'Yes' : 'No';
  return { id, cohort: id < 160 ? 'old' : 'new', age: 20 + ((id * 7) % 45), orders, spend, churn };
});

export function csv(header, rows) {
  return `${[header, ...rows.map((row) => row.join(','))].join('\n')}\n`;
}

export const PARTS = {
  top: '',
  path: '{}',
  targetUser: `{
    inputs: ['customers'],
    output: 'population',
    build: ([customers], { params, dataType }) => customers.filter(sql\`cohort = \${params.cohorts[dataType]}\`).select('id'),
  }`,
  features: `[
    { inputs: ['orders'], output: 'spend', joinKeys: ['id'], build: ([orders]) => sql\`select id, sum(total) spend from \${orders} group by 1\` },
    { inputs: ['customers'], output: 'profile', joinKeys: ['id'], build: ([customers]) => customers.select('id', 'age') },
  ]`,
  label: `{
    inputs: ['outcomes'],
    output: 'churned',
    joinKeys: ['id'],
    encode: { name: 'encoder', build: () => new ml.StringIndexer({ inputCol: 'churn', outputCol: 'label' }) },
  }`,
  model: '{ split: holdOut(), estimator }',
  post: "{ evaluate: evaluator(['auc', 'logLoss']) }",
};

/** The files of a small churn project. A part can be replaced by other source, or left out with undefined. */
export function churnFiles(changes = {}) {
  const { top, ...parts } = { ...PARTS, ...changes };
  const properties = Object.entries(parts).flatMap(([key, source]) =>
    source === undefined ? [] : `  ${key}: ${source},`,
  );
  return {
    'pipeline.ts': `import * as cairnml from 'cairnml';
import { definePipeline, evaluator, holdOut, kFold, sql, Table } from 'cairnml';
import * as ml from 'cairnml/ml';
${top}
const estimator = {
  name: 'churn_model',
  build: ({ params }) => new ml.Pipeline({ stages: [
    new ml.VectorAssembler({ inputCols: params.featureCols, outputCol: 'features' }),
    new ml.LogisticRegression({ regParam: params.regParam }),
  ] }),
};
export default definePipeline({
  name: 'churn',
${properties.join('\n')}
});
`,
    'conf/base/parameters.yml':
      'cohorts: { train: old, test: new }\nfeatureCols: [spend, age]\nregParam: 0.01\ntrainRatio: 0.75\nnumFolds: 3\nseed: 1\n',
    'conf/base/catalog.yml': ['customers', 'orders', 'outcomes']
      .map((name) => `${name}: { type: csv, filepath: data/${name}.csv }\n`)
      .join(''),
    'data/customers.csv': csv(
      'id,cohort,age',
      CUSTOMERS.map(({ id, cohort, age }) => [id, cohort, age]),
    ),
    'data/orders.csv': csv(
      'id,total',
      CUSTOMERS.flatMap(({ id, orders }) => orders.map((total) => [id, total])),
    ),
    'data/outcomes.csv': csv(
      'id,churn',
      CUSTOMERS.map(({ id, churn }) => [id, churn]),
    ),
  };
}
