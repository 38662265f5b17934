import { readdirSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { LogisticRegression, Pipeline, VectorAssembler } from '../../../src/ml/index.ts';
import { Table } from '../../../src/table/table.ts';
import { CUSTOMERS, churnFiles, PARTS } from '../../support/churn.ts';
import { complete, planError, runInProcess } from '../../support/in-process.ts';
import { createProject } from '../../support/project.ts';

const TRAIN = CUSTOMERS.slice(0, 160);
const TEST = CUSTOMERS.slice(160);

/** The chance of churn from the ML library alone, with no pipeline around it. */
async function chances(trainOn, predict) {
  const table = (rows) => Table.fromRows(rows.map(({ spend, age, churn }) => ({ spend, age, label: churn === 'Yes' })));
  const stages = [
    new VectorAssembler({ inputCols: ['spend', 'age'], outputCol: 'features' }),
    new LogisticRegression({ regParam: 0.01 }),
  ];
  const model = await new Pipeline({ stages }).fit(table(trainOn));
  return (await model.transform(table(predict)).toRows()).map(({ probability }) => probability[1]);
}

function expectChances(predictions, expected) {
  expect(predictions.map((row) => row.probability_Yes)).toEqual(expected.map((chance) => expect.closeTo(chance, 6)));
}

const byParity = `(table) => table.withColumn('fold', sql\`id % 2\`)`;
const [EVEN, ODD] = [0, 1].map((parity) => TRAIN.filter(({ id }) => id % 2 === parity));

describe('a hold-out run', () => {
  it('fits on the training part, and predicts with keys, probabilities and labels as they were spelled', async () => {
    const project = createProject(churnFiles());
    const run = await complete(project);
    const [train, val, test] = await Promise.all(
      ['train', 'val', 'test'].map((split) => run.rows(`predictions_${split}`)),
    );
    expect([train.length, val.length, test.length]).toEqual([120, 40, 40]);
    expect([...train, ...val].map(({ id }) => id).sort((a, b) => a - b)).toEqual(TRAIN.map(({ id }) => id));
    expectChances(
      test,
      await chances(
        train.map(({ id }) => CUSTOMERS[id]),
        TEST,
      ),
    );
    expect(test.map(({ id, churn }) => [id, churn])).toEqual(TEST.map(({ id, churn }) => [id, churn]));
    expect(test.map((row) => row.predictedLabel)).toEqual(
      test.map((row) => (row.probability_Yes > 0.5 ? 'Yes' : 'No')),
    );

    const losses = test.map((row) => -Math.log(row[`probability_${row.churn}`]));
    expect(run.metrics.test.logLoss).toBeCloseTo(losses.reduce((sum, loss) => sum + loss) / 40, 12);
    expect(Object.keys(run.metrics)).toEqual(['val', 'test']);
    expect(readdirSync(project.path('output/06_models'))).toEqual(['churn_model.model.json', 'encoder.model.json']);
    expect(run.warnings).toEqual([]);
  });

  it('splits the same way whatever the order of the rows', async () => {
    const shuffled = PARTS.targetUser.replace(".select('id')", ".select('id').orderBy(sql`random()`)");
    const project = createProject(churnFiles({ targetUser: shuffled }));
    const [first, second] = [await complete(project), await complete(project, { cache: false })];
    expect(second.ran).toContain('model:split');
    expect(await second.rows('predictions_val')).toEqual(await first.rows('predictions_val'));
  });
});

describe('cross-validation', () => {
  it('predicts each row with the model that has not seen it, then refits on all rows', async () => {
    const run = await complete(createProject(churnFiles({ model: `{ split: ${byParity}, estimator }` })));
    expect(run.ran).toEqual(expect.arrayContaining(['model:fold[0]', 'model:fold[1]']));
    const outOfFold = await run.rows('predictions_val');
    expectChances(
      outOfFold.filter(({ fold }) => fold === 0),
      await chances(ODD, EVEN),
    );
    expectChances(
      outOfFold.filter(({ fold }) => fold === 1),
      await chances(EVEN, ODD),
    );
    expectChances(await run.rows('predictions_test'), await chances(TRAIN, TEST));
  });

  it("can average the folds' models instead", async () => {
    const run = await complete(
      createProject(churnFiles({ model: `{ split: ${byParity}, estimator, final: 'average' }` })),
    );
    const [even, odd] = [await chances(EVEN, TEST), await chances(ODD, TEST)];
    expectChances(
      await run.rows('predictions_test'),
      even.map((chance, row) => (chance + odd[row]) / 2),
    );
    expect((await run.handle.loadModel('churn_model.fold1')).stages).toHaveLength(2);
  });

  it('refuses a split that loses rows or skips a fold', async () => {
    const failure = async (split) =>
      (await runInProcess(createProject(churnFiles({ model: `{ split: ${split}, estimator }` })))).error.message;
    expect(await failure("(table) => table.filter(sql`id > 9`).withColumn('is_train', true)")).toContain(
      'turned 160 into 150',
    );
    expect(await failure("(table) => table.withColumn('fold', sql`id % 2 + 1`)")).toContain(
      'folds must be numbered 0, 1, 2',
    );
  });
});

describe('validation rows', () => {
  const targetUser = `{
    inputs: { train: ['customers'], val: ['customers'], test: ['customers'] },
    output: { train: 'past', val: 'recent', test: 'future' },
    build: ([customers], { dataType }) => customers.filter(sql\`id // 80 = \${['train', 'val', 'test'].indexOf(dataType)}\`).select('id'),
  }`;

  it('come from a given source', async () => {
    const run = await complete(createProject(churnFiles({ targetUser, model: '{ estimator }' })));
    expect(await run.rows('recent')).toHaveLength(80);
    expectChances(await run.rows('predictions_val'), await chances(CUSTOMERS.slice(0, 80), CUSTOMERS.slice(80, 160)));
  });

  it('cannot come from both a source and a split', async () => {
    expect(await planError(createProject(churnFiles({ targetUser })))).toContain('both a split and a val source');
  });

  it('give way to the training rows where there are none', async () => {
    const run = await complete(createProject(churnFiles({ model: '{ estimator }' })), { tags: ['train'] });
    expect(Object.keys(run.metrics)).toEqual(['train']);
  });
});

describe('preprocess and trainOnly', () => {
  it('fit on the training rows alone, and leave the others whole', async () => {
    const model = `{
      split: (table) => table.withColumn('is_train', sql\`id < 100\`),
      preprocess: { name: 'imputer', build: () => new ml.Imputer({ inputCols: ['age'], outputCols: ['age'] }) },
      trainOnly: (table) => table.filter(sql\`id % 2 = 0\`),
      estimator,
    }`;
    const project = createProject(churnFiles({ model }));
    project.edit('data/customers.csv', `199,new,${CUSTOMERS[199].age}`, '199,new,');
    const run = await complete(project);
    const first = CUSTOMERS.slice(0, 100);
    const meanAge = first.reduce((sum, { age }) => sum + age, 0) / 100;
    const imputed = TEST.map((row) => (row.id === 199 ? { ...row, age: meanAge } : row));
    expectChances(
      await run.rows('predictions_test'),
      await chances(
        first.filter(({ id }) => id % 2 === 0),
        imputed,
      ),
    );
    expect(await run.rows('predictions_train')).toHaveLength(100);
  });

  it('let trainOnly look at rows', async () => {
    const model = '{ trainOnly: async (table) => table.limit((await table.count()) / 2), estimator }';
    const run = await complete(createProject(churnFiles({ model })));
    expectChances(await run.rows('predictions_test'), await chances(CUSTOMERS.slice(0, 80), TEST));
  });
});

describe('labels', () => {
  it('must be there for every training row', async () => {
    const project = createProject(churnFiles({ model: '{ estimator }' }));
    project.edit('data/outcomes.csv', `\n7,${CUSTOMERS[7].churn}`, '');
    expect((await runInProcess(project)).error.message).toContain('1 of 160 training rows have no label');
  });

  it('that training never saw are reported, and left out of the test metrics', async () => {
    const project = createProject(churnFiles());
    project.edit('data/outcomes.csv', `\n170,${CUSTOMERS[170].churn}`, '\n170,YES');
    const run = await complete(project);
    expect(run.warnings.map(({ code }) => code)).toEqual(['unseenLabels', 'missingLabels']);
    expect((await run.rows('predictions_test'))[10]).toMatchObject({ id: 170, churn: 'YES', label: null });
  });

  it('may be numbers to regress on, in a table that has everything', async () => {
    const project = createProject(
      churnFiles({
        targetUser: "{ inputs: { train: ['line'] }, output: 'points' }",
        features: undefined,
        label: undefined,
        model: `{ estimator: { name: 'line_fit', build: () => new ml.Pipeline({ stages: [
          new ml.VectorAssembler({ inputCols: ['x'], outputCol: 'features' }), new ml.LinearRegression({ labelCol: 'y' })] }) } }`,
        post: "{ evaluate: evaluator(['rmse']) }",
      }),
    );
    project.write({
      'conf/base/catalog.yml': 'line: { type: csv, filepath: line.csv }',
      'line.csv': 'x,y\n3,7\n1,3\n2,5\n2,5\n',
    });
    const run = await complete(project);
    expect(run.metrics).toEqual({ train: { rmse: expect.closeTo(0, 6) } });
    expect((await run.rows('predictions_train')).at(-1)).toEqual({ x: 3, y: 7, prediction: expect.closeTo(7, 6) });
  });
});

it("stores a user's own stage with the model, and predicts with it in a later run", async () => {
  const project = createProject(
    churnFiles({
      top: `const Doubler = ml.defineTransformer({ name: 'Doubler', params: {}, transform: (table) => table.withColumn('age', sql\`age * 2\`) });`,
      model: "{ preprocess: { name: 'doubler', build: () => new Doubler() }, estimator }",
    }),
  );
  await complete(project, { tags: ['train'] });
  // The regression standardises its inputs, so doubling one in training and prediction alike changes nothing.
  expectChances(
    await (await complete(project, { tags: ['predict'] })).rows('predictions_test'),
    await chances(TRAIN, TEST),
  );
});
