import { describe, expect, it } from 'vitest';
import { decide } from '../../../src/ml/core/classes.ts';
import { Estimator } from '../../../src/ml/core/estimator.ts';
import { predictorOf } from '../../../src/ml/core/predictor-of.ts';
import * as ml from '../../../src/ml/index.ts';
import { contractOf } from '../../../src/models/model-contract.ts';
import { column } from '../../../src/table/schema.ts';
import { sql } from '../../../src/table/sql.ts';
import { Table } from '../../../src/table/table.ts';
import { denseVector } from '../../../src/table/vector.ts';
import { tableOf, valuesOf, warningsOf, xToOut } from '../fitted-output.ts';

const indexer = new ml.StringIndexer({ inputCol: 'kind', outputCol: 'index' });
const encoder = new ml.OneHotEncoder({ inputCol: 'index', outputCol: 'hot' });
const assembler = new ml.VectorAssembler({ inputCols: ['hot', 'size'] });
const scaler = new ml.StandardScaler({ inputCol: 'features', outputCol: 'scaled' });
const classifier = new ml.LogisticRegression({ featuresCol: 'scaled', regParam: 0.1 });
const pipeline = new ml.Pipeline({
  stages: [new ml.Pipeline({ stages: [indexer, encoder] }), assembler, scaler, classifier],
});
const schema = [column('kind', 'VARCHAR'), column('size', 'DOUBLE'), column('label', 'BOOLEAN')];

describe('Pipeline', () => {
  it('checks every stage without rows', async () => {
    const types = (await pipeline.transformSchema(schema)).map(({ name, type }) => `${name} ${type}`);
    expect(types.slice(3).join(', ')).toBe(
      'index double, hot vector, features vector, scaled vector, rawPrediction vector, probability vector, prediction double',
    );
  });

  it.each([
    [schema.with(1, column('sise', 'DOUBLE')), 'VectorAssembler: unknown column "size". Did you mean "sise"?'],
    [schema.with(1, column('size', 'VARCHAR')), 'VectorAssembler: "size" must hold numbers, but is VARCHAR.'],
    [schema.with(2, column('label', 'VARCHAR')), 'LogisticRegression: "label" must hold numbers'],
    [[...schema, column('Hot', 'DOUBLE')], 'OneHotEncoder: the table already has a column "Hot"'],
  ])('names the stage that a schema does not fit (%#)', async (wrong, message) => {
    await expect(pipeline.transformSchema(wrong)).rejects.toThrow(message);
  });

  it('checks a fitted stage that follows a vector of a size not yet known', async () => {
    const fitted = await new ml.PCA({ inputCol: 'hot', outputCol: 'out', k: 1 }).fit(Table.fromRows([{ hot: [1, 2] }]));
    const stages = [indexer, encoder, new ml.Normalizer({ inputCol: 'hot', outputCol: 'hot' }), fitted];
    expect((await new ml.Pipeline({ stages }).transformSchema(schema)).at(-1).meta.vector.names).toEqual(['pc1']);
  });

  it('names the producer of a column that is read too early', async () => {
    const wrong = new ml.Pipeline({ stages: [encoder, new ml.Pipeline({ stages: [indexer] })] });
    await expect(wrong.fit(Table.fromRows([{ kind: 'a' }]))).rejects.toThrow(
      'OneHotEncoder reads "index", which StringIndexer makes only later.',
    );
  });

  it('takes one instance only once, however deep', () => {
    expect(() => new ml.Pipeline({ stages: [pipeline, encoder] })).toThrow(
      `${encoder.uid} stands in the pipeline twice`,
    );
  });

  it('carries feature names to the coefficients, and audits each stage on its own input', async () => {
    const rows = ['cat', 'dog', 'dog', 'cat', 'dog'].map((kind, size) => ({ kind, size, label: size % 2 === 0 }));
    const model = await pipeline.fit(Table.fromRows(rows));
    expect(model.stages[3].featureNames).toEqual(['index=dog', 'index=cat', 'size']);
    const warnings = await warningsOf(() => model.audit(Table.fromRows([{ kind: 'emu', size: 1 }])));
    expect(warnings).toEqual([expect.stringContaining('"emu"')]);
  });

  it("passes over the label's indexer for new rows without a label, but over no feature's", async () => {
    const labels = new ml.StringIndexer({ inputCol: 'answer', outputCol: 'label' });
    const names = new ml.IndexToString({ inputCol: 'prediction', outputCol: 'out' });
    const labelled = new ml.Pipeline({ stages: [labels, pipeline, names] });
    const rows = Table.fromRows([0, 1, 2, 3].map((size) => ({ kind: 'cat', size, answer: size < 2 ? 'no' : 'yes' })));
    const model = await labelled.fit(rows);
    expect(await valuesOf(model.transform(rows.drop('answer')))).toEqual(['no', 'no', 'yes', 'yes']);
    await expect(model.transform(rows.drop('kind')).toRows()).rejects.toThrow('unknown column "kind"');
    await expect(labelled.fit(rows.drop('answer'))).rejects.toThrow('unknown column "answer"');
  });

  it('hands each estimator the validation rows so far, and snapshots of its own', async () => {
    const [saved, seen] = [[], []];
    class Probe extends Estimator {
      static {
        ml.registerStage(Probe, 'Probe', {});
      }
      outputColumns = () => [];
      async learn(_table, _schema, { validation, snapshots }) {
        seen.push(await valuesOf(validation));
        await snapshots.save('state', new Uint8Array());
        return new ml.PipelineModel({ stages: [] });
      }
    }
    await new ml.Pipeline({ stages: [new ml.Imputer(xToOut), new Probe(), new Probe()] }).fitTransform(
      tableOf([2, 4]),
      {
        validation: tableOf([null, 9]),
        snapshots: { everyMs: 1, save: (name) => saved.push(name) },
      },
    );
    expect(seen.flat()).toEqual([3, 9, 3, 9]);
    expect(saved).toEqual(['1-state', '2-state']);
  });

  it('says how to make a table when it gets rows', async () => {
    await expect(pipeline.fit([{ kind: 'a' }])).rejects.toThrow('Table.fromRows');
  });
});

describe('predictorOf', () => {
  it('finds the predictor and its columns, or nothing', () => {
    expect(predictorOf(pipeline)).toMatchObject({
      task: 'classification',
      labelCol: 'label',
      probabilityCol: 'probability',
    });
    expect(predictorOf(new ml.LinearRegression()).task).toBe('regression');
    expect(predictorOf(scaler)).toBeUndefined();
  });

  it.each([
    [{}, [0.5, 0.5], 0],
    [{ threshold: 0.3 }, [0.6, 0.4], 1],
    [{}, [0.2, 0.4, 0.4], 1],
    [{ thresholds: [0.5, 0.5, 0.1] }, [0.5, 0.3, 0.2], 2],
    [{}, [Number.NaN, Number.NaN], null],
  ])('under %j decides %j as %s', async (params, probabilities, expected) => {
    const vector = denseVector(probabilities.map((value) => sql`${value}`));
    const out = decide(new ml.LogisticRegression(params).params, vector, probabilities.length, 1);
    expect(await valuesOf(tableOf([1]).select({ out }))).toEqual([expected]);
  });
});

describe("a model's inputs", () => {
  const modelInputs = (stage) =>
    contractOf([stage], schema, schema, { name: 'label', columns: [] }).inputs.map(({ name }) => name);
  const before = (...stages) =>
    new ml.Pipeline({
      stages: [...stages, new ml.VectorAssembler({ inputCols: ['made', 'size'] }), new ml.LinearRegression()],
    });

  it('follows each output back to its own input, and never to the label', () => {
    const targets = new ml.TargetEncoder({ inputCols: ['kind', 'other'], outputCols: ['made', 'unused'] });
    expect(modelInputs(before(targets))).toEqual(['kind', 'size']);
  });

  it('finds the columns that a statement names', () => {
    const query = new ml.SQLTransformer({ statement: `SELECT *, len("Kind" || 'label') AS made FROM __THIS__` });
    expect(modelInputs(before(query))).toEqual(['kind', 'size']);
  });
});
