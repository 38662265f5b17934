import { describe, expect, it } from 'vitest';
import {
  Bucketizer,
  HashingTF,
  Imputer,
  NGram,
  ParamMap,
  Pipeline,
  StandardScaler,
  Transformer,
  VectorAssembler,
} from '../../../src/ml/index.ts';
import { tableOf, valuesOf, xToOut } from '../fitted-output.ts';

describe('params', () => {
  it.each([
    [{ stratgy: 'mode' }, 'Imputer: unknown param "stratgy". Did you mean "strategy"?'],
    [
      { strategy: 'medien' },
      'strategy must be one of "mean", "median", "mode", but is "medien". Did you mean "median"?',
    ],
    [{ relativeError: '0.1' }, 'relativeError must be a number from 0 to 1, but is "0.1".'],
    [{ relativeError: Number.NaN }, 'but is NaN'],
    [{ inputCols: ['y'] }, 'give either inputCol and outputCol, or inputCols and outputCols'],
  ])('refuses %j', (params, message) => {
    expect(() => new Imputer({ ...xToOut, ...params })).toThrow(message);
  });

  it('names a required param that is missing', () => {
    expect(() => new VectorAssembler()).toThrow('inputCols is required');
  });

  it('refuses a fraction for a count', () => {
    expect(() => new NGram({ ...xToOut, n: 1.5 })).toThrow('n must be a whole number of at least 1, but is 1.5.');
  });

  it("takes YAML's empty value for the default", () => {
    expect(new HashingTF({ ...xToOut, numFeatures: null }).params.numFeatures).toBe(262_144);
  });

  it('does not follow a list that its caller changes', () => {
    const inputCols = ['a'];
    const assembler = new VectorAssembler({ inputCols });
    inputCols.push('b');
    expect(assembler.params.inputCols).toEqual(['a']);
  });

  it('explains each param with its default and current value', () => {
    expect(new NGram({ ...xToOut, n: 3 }).explainParams().split('\n')).toEqual([
      'inputCol: The list of tokens. (a column name; required; current: "x")',
      'outputCol: The list of n-grams. (a column name; required; current: "out")',
      'n: The tokens in each n-gram. (a whole number of at least 1; default: 2; current: 3)',
    ]);
  });

  it('copies a model with changed params, its state and a new id', async () => {
    const table = tableOf([[1], [3], [5]]);
    const model = await new StandardScaler(xToOut).fit(table);
    const centred = model.withParams({ withMean: true });
    expect(await valuesOf(centred.transform(table))).toEqual([[-1], [0], [1]]);
    expect(model.params.withMean).toBe(false);
    expect(centred.uid).not.toBe(model.uid);
  });

  it('tells a class that is not registered how to be', () => {
    expect(() => new (class Mine extends Transformer {})()).toThrow("registerStage(Mine, 'Mine', params)");
  });
});

describe('ParamMap', () => {
  const table = tableOf([1, 1, 7, null]);
  const [first, second] = ['a', 'b'].map((outputCol) => new Imputer({ inputCol: 'x', outputCol }));
  const pipeline = new Pipeline({ stages: [first, new Pipeline({ stages: [second] })] });

  it('overrides one of two instances of a class, at any depth, for one fit', async () => {
    const model = await pipeline.fit(table, new ParamMap().put(second, { strategy: 'median' }));
    expect((await model.transform(table).toRows())[3]).toEqual({ x: null, a: 3, b: 1 });
    expect(second.params.strategy).toBe('mean');
  });

  it('reaches a model through the estimator that fitted it', async () => {
    const model = await pipeline.fit(table, new ParamMap().put(second, { strategy: 'median' }));
    const rows = await model.transform(table, new ParamMap().put(second, { outputCol: 'c' })).toRows();
    expect(rows[3]).toEqual({ x: null, a: 3, c: 1 });
  });

  it('refuses an entry for a stage that takes no part', async () => {
    const stranger = new Bucketizer({ ...xToOut, splits: [0, 1] });
    const fit = pipeline.fit(table, new ParamMap().put(stranger, { handleInvalid: 'skip' }));
    await expect(fit).rejects.toThrow(`${stranger.uid}, which is no part of`);
  });

  it('checks a value when it is put', () => {
    expect(() => new ParamMap().put(first, { strategy: 'max' })).toThrow('strategy must be one of');
  });
});
