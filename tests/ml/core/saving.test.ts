import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { afterAll, describe, expect, it } from 'vitest';
import { describeStage } from '../../../src/ml/core/encode.ts';
import * as ml from '../../../src/ml/index.ts';
import { sql } from '../../../src/table/sql.ts';
import { tableOf, valuesOf, xToOut } from '../fitted-output.ts';

const folder = mkdtempSync(join(tmpdir(), 'cairnml-saving-'));
afterAll(() => rmSync(folder, { recursive: true }));

const table = tableOf([2, null, 4]);
const fitPipeline = (params = {}) => new ml.Pipeline({ stages: [new ml.Imputer({ ...xToOut, ...params })] }).fit(table);
const edited = (stage, from, to) => Buffer.from(Buffer.from(ml.encodeModel(stage)).toString().replace(from, to));

class Holder extends ml.Model {
  static {
    ml.registerStage(Holder, 'Holder', {});
  }
}

describe('saving', () => {
  it('loads a model from a file, and checks its class', async () => {
    const path = join(folder, 'new', 'model.json');
    await (await fitPipeline()).save(path);
    expect(await valuesOf((await ml.loadStage(path, ml.PipelineModel)).transform(table))).toEqual([2, 3, 4]);
    await expect(ml.loadStage(path, ml.PCAModel)).rejects.toThrow('holds a PipelineModel, not a PCAModel');
  });

  it('loads a pipeline that is not fitted yet', async () => {
    const path = join(folder, 'pipeline.json');
    await new ml.Pipeline({ stages: [new ml.Imputer({ ...xToOut, strategy: 'median' })] }).save(path);
    const model = await (await ml.loadStage(path)).fit(table);
    expect(model.stages[0].surrogates).toEqual({ x: 2 });
  });

  it('keeps any data intact', async () => {
    const special = fc.constantFrom(Number.NaN, -0, -Infinity, { $: 'Date' }, new Float64Array([0.1, Number.NaN]));
    const data = fc.anything({ withBigInt: true, withDate: true, withMap: true, withSet: true });
    const roundTrip = async (state) => {
      expect((await ml.decodeModel(ml.encodeModel(new Holder({}, state)))).state).toEqual(state);
    };
    await fc.assert(fc.asyncProperty(fc.tuple(data, special), roundTrip), { seed: 5 });
  });

  it('refuses code, by its place', () => {
    expect(() => ml.encodeModel(new Holder({}, { steps: [Math.abs] }))).toThrow('Holder.state.steps.0 is a function');
  });

  it('refuses a subclass that would come back as its parent', () => {
    const stage = new (class Shouter extends ml.Tokenizer {})(xToOut);
    expect(() => ml.encodeModel(stage)).toThrow('Shouter would be loaded as Tokenizer');
    expect(describeStage(stage).opaque).toBe(true);
  });

  it('explains a file that is missing, foreign or newer', async () => {
    const path = join(folder, 'other.json');
    await expect(ml.loadStage(path)).rejects.toThrow('there is no file at');
    writeFileSync(path, '{"format": "cairn');
    await expect(ml.loadStage(path)).rejects.toThrow('is not a saved cairnml stage');
    await expect(ml.decodeModel(edited(await fitPipeline(), '"version":1', '"version":2'))).rejects.toThrow('Upgrade');
  });

  it("asks for the module of a user's stage that it does not know", async () => {
    await expect(ml.decodeModel(edited(new Holder({}), 'Holder', 'Lost'))).rejects.toThrow('"Lost". Import the module');
  });

  it('describes a stage by what it does, not by its id', async () => {
    const [a, b, c] = await Promise.all([fitPipeline(), fitPipeline(), fitPipeline({ strategy: 'mode' })]);
    expect(describeStage(a)).toEqual({ digest: describeStage(b).digest, opaque: false });
    expect(describeStage(c).digest).not.toBe(describeStage(a).digest);
    expect(describeStage(new ml.PipelineModel({ stages: [a, new Holder({})] })).opaque).toBe(true);
  });
});

describe("a user's own stage", () => {
  const params = { inputCol: ml.param.column('input', 'In.'), outputCol: ml.param.column('output', 'Out.') };
  const Share = ml.defineEstimator({
    name: 'Share',
    params,
    outputs: ({ outputCol }) => ({ [outputCol]: 'float8' }),
    fit: async (rows, { inputCol }) => (await rows.select({ total: sql`sum(${sql.id(inputCol)})` }).toRows())[0].total,
    transform: (rows, { inputCol, outputCol }, total) =>
      rows.withColumn(outputCol, sql`${sql.id(inputCol)} / ${total}`),
  });
  const addHalf = (rows, { inputCol, outputCol }) =>
    rows.mapRows((row) => ({ ...row, [outputCol]: row[inputCol] + 0.5 }));

  it('is checked, fitted, saved and loaded in a pipeline', async () => {
    const pipeline = new ml.Pipeline({ stages: [new Share(xToOut)] });
    expect((await pipeline.transformSchema(await table.schema())).at(-1)).toMatchObject({
      name: 'out',
      type: 'double',
    });
    const loaded = await ml.decodeModel(ml.encodeModel(await pipeline.fit(table)));
    expect(await valuesOf(loaded.transform(tableOf([3])))).toEqual([0.5]);
  });

  it('may use a row function, whose columns are known early only if it declares them', async () => {
    const schema = await table.schema();
    const Silent = ml.defineTransformer({ name: 'Silent', params, transform: addHalf });
    const Declared = ml.defineTransformer({
      name: 'Declared',
      params,
      transform: addHalf,
      outputs: () => ({ out: 'DOUBLE' }),
    });
    await expect(new Silent(xToOut).transformSchema(schema)).rejects.toThrow('Declare them in `outputs`');
    expect(await new Declared(xToOut).transformSchema(schema)).toHaveLength(2);
    const stages = [new Silent(xToOut), new Share({ inputCol: 'out', outputCol: 'out' })];
    expect((await new ml.Pipeline({ stages }).fit(tableOf([1, 2]))).stages[1].state).toBe(4);
  });

  it('is replaced by a later definition of its name', async () => {
    const define = (value) =>
      ml.defineTransformer({ name: 'Constant', params: {}, transform: (rows) => rows.withColumn('out', value) });
    const bytes = ml.encodeModel(new (define(1))());
    define(2);
    expect(await valuesOf((await ml.decodeModel(bytes)).transform(tableOf([0])))).toEqual([2]);
  });
});
