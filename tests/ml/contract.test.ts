import { describe, expect, it } from 'vitest';
import { builtInDefinitions } from '../../src/ml/core/registry.ts';
import { ColumnEncoder } from '../../src/ml/ensembles/auto/column-encoder.ts';
import * as ml from '../../src/ml/index.ts';
import { sql } from '../../src/table/sql.ts';
import { Table } from '../../src/table/table.ts';
import { sparseVector } from '../../src/table/vector.ts';
import { stageContract } from '../../src/testing/index.ts';

const WORDS = ['the', 'Red', 'fox', '東京', 'a', 'dog', 'ran'];
const rows = Table.fromRows(
  Array.from({ length: 24 }, (_, row) => {
    const [a, b] = [Math.sin(row) * 3, (row * 7) % 11];
    const words = [row % 7, row % 3, row % 5].map((index) => WORDS[index]);
    const label = Number(a + Math.cos(row * 5) * 4 > 0);
    return { a, b, index: row % 3, kind: WORDS[row % 4], words, text: words.join(' '), list: [a, b], label };
  }),
);
const dense = new ml.VectorAssembler({ inputCols: ['a', 'b'] }).transform(rows.select('a', 'b', 'label'));
const sparse = rows.select('a', 'index', 'label').withColumns([
  {
    name: 'features',
    value: sparseVector(sql`[index, 3]`, sql`[1, a]`),
    meta: { vector: { layout: 'sparse', size: 5 } },
  },
]);
const list = rows.select('label', { features: sql`list` });

const from = (inputCol) => ({ inputCol, outputCol: 'out' });
const vector = from('features');
const onRows = [
  new ml.StringIndexer(from('kind')),
  new ml.IndexToString({ ...from('index'), labels: ['p', 'q', 'r'] }),
  new ml.OneHotEncoder(from('index')),
  new ml.TargetEncoder(from('kind')),
  new ml.Imputer({ inputCols: ['a', 'b'], outputCols: ['a', 'out'] }),
  new ml.Bucketizer({ ...from('a'), splits: [-Infinity, 0, 1, Infinity] }),
  new ml.QuantileDiscretizer({ ...from('a'), numBuckets: 3 }),
  new ml.VectorAssembler({ inputCols: ['a', 'b'] }),
  new ml.SQLTransformer({ statement: 'SELECT *, a + b AS out FROM __THIS__' }),
  new ml.DecisionThreshold({ probabilityCol: 'a', threshold: 0.3 }),
  new ml.Tokenizer(from('text')),
  new ml.RegexTokenizer(from('text')),
  new ml.WordSegmenter(from('text')),
  new ml.StopWordsRemover(from('words')),
  new ml.NGram(from('words')),
  new ml.HashingTF(from('words')),
  new ml.CountVectorizer(from('words')),
  new ColumnEncoder({ inputCols: ['a', 'kind', 'text'] }),
  new ml.Pipeline({
    stages: [new ml.OneHotEncoder(from('index')), new ml.VectorAssembler({ inputCols: ['out', 'a'] })],
  }),
];
const onAnyLayout = [
  new ml.StandardScaler({ ...vector, withMean: true }),
  new ml.Normalizer(vector),
  new ml.RobustScaler(vector),
  new ml.LogisticRegression({ regParam: 0.01 }),
  new ml.LightGBMClassifier({ numIterations: 3, minDataInLeaf: 2 }),
];
const onDense = [
  new ml.MinMaxScaler(vector),
  new ml.PCA({ ...vector, k: 2 }),
  new ml.LinearRegression({ regParam: 0.01 }),
  new ml.LightGBMRegressor({ numIterations: 3, minDataInLeaf: 2 }),
  new ml.GBTClassifier({ maxIter: 3 }),
  new ml.GBTRegressor({ maxIter: 3 }),
];
const forests = [new ml.RandomForestClassifier({ numTrees: 3 }), new ml.RandomForestRegressor({ numTrees: 3 })];

const members = { linear: new ml.LinearRegression({ regParam: 0.01 }), trees: new ml.GBTRegressor({ maxIter: 2 }) };
const voters = { linear: new ml.LogisticRegression({ regParam: 0.1 }), trees: new ml.GBTClassifier({ maxIter: 2 }) };
const averages = [new ml.VotingClassifier({ estimators: voters }), new ml.VotingRegressor({ estimators: members })];
const withFolds = [
  new ml.StackingClassifier({ estimators: voters, numFolds: 2 }),
  new ml.StackingRegressor({ estimators: members, numFolds: 2 }),
  new ml.CalibratedClassifier({ estimator: voters.linear, numFolds: 2 }),
  new ml.AutoClassifier({ inputCols: ['a', 'b'], numFolds: 2 }),
  new ml.AutoRegressor({ inputCols: ['a', 'b'], numFolds: 2 }),
];

const examples = [
  ...onRows.map((stage) => ({ stage, input: 'columns', table: rows })),
  ...[...onAnyLayout, ...onDense, ...averages].map((stage) => ({ stage, input: 'dense vectors', table: dense })),
  ...[...onAnyLayout, new ml.IDF(vector)].map((stage) => ({ stage, input: 'sparse vectors', table: sparse })),
  ...onAnyLayout.slice(0, 2).map((stage) => ({ stage, input: 'lists', table: list })),
  // A forest draws each tree's rows by their position, as an ensemble does each fold's.
  ...[...forests, ...withFolds].map((stage) => ({
    stage,
    input: 'dense vectors',
    table: dense,
    orderTolerance: Infinity,
  })),
];

describe.each(examples)('$stage.stageName on $input', (example) => {
  for (const { name, run } of stageContract(example)) it(name, run);
});

it('has an example for every built-in stage', () => {
  const covered = examples.map(({ stage }) => stage.stageName);
  const stages = builtInDefinitions().filter(({ stageClass }) => !(stageClass.prototype instanceof ml.Model));
  expect(
    stages.map(({ name }) => name).filter((name) => !covered.includes(name) && !name.endsWith('Evaluator')),
  ).toEqual([]);
});
