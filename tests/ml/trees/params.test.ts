import { describe, expect, it } from 'vitest';
import { GBTClassifier, LightGBMClassifier, LightGBMRegressor, RandomForestRegressor } from '../../../src/ml/index.ts';
import { cars } from './cars.ts';

const classifier = new LightGBMClassifier({ labelCol: 'late', numIterations: 2 });

describe('refused as soon as the stage is made', () => {
  it.each([
    [{ numLeafs: 3 }, 'Did you mean "numLeaves"?'],
    [{ nativeParams: { device_type: 'cpu num_threads=9' } }, 'texts without spaces'],
    [{ nativeParams: { cat_l2: Number.NaN } }, 'nativeParams must be'],
    [{ boostingType: 'dart', earlyStoppingRound: 3 }, 'cannot stop early'],
    [{ boostingType: 'rf' }, 'Set baggingFraction and baggingFreq'],
    [{ boostingType: 'goss', baggingFraction: 0.5, baggingFreq: 1 }, 'draws its own rows'],
    [{ objective: 'quantile', alpha: 1 }, 'alpha must be below 1'],
    [{ seed: 2 ** 32 }, 'seed must be a whole number from 0 to 2147483647'],
  ])('%j', (params, message) => {
    expect(() => new LightGBMRegressor(params)).toThrow(message);
  });
});

describe('refused from the schema alone', () => {
  it.each([
    [{ nativeParams: { cat_smoth: 1 } }, 'unknown LightGBM param "cat_smoth". Did you mean "cat_smooth"?'],
    [{ nativeParams: { constructor: 1 } }, 'unknown LightGBM param "constructor"'],
    [
      { nativeParams: { n_estimators: 5 } },
      '"n_estimators" cannot be set in nativeParams. Use the param numIterations.',
    ],
    [{ nativeParams: { n_jobs: 5 } }, 'Set "threads" in engine.yml'],
    [{ nativeParams: { weight_column: 1 } }, 'command line'],
    [{ nativeParams: { extra_trees: true, extra_tree: false } }, 'under two names'],
    [{ categoricalSlotNames: ['makr'] }, 'Did you mean "maker"?'],
    [{ categoricalSlotIndexes: [6] }, 'positions are 0 to 5'],
    [{ validationIndicatorCol: 'weight' }, 'must be BOOLEAN'],
  ])('%j', async (params, message) => {
    await expect(classifier.withParams(params).transformSchema(await cars.schema())).rejects.toThrow(message);
  });

  it("with the name that Spark's stages use", async () => {
    const stage = new GBTClassifier({ labelCol: 'late', nativeParams: { eta: 0.5 } });
    await expect(stage.transformSchema(await cars.schema())).rejects.toThrow('Use the param stepSize.');
  });
});

describe('refused by the fit', () => {
  it.each([
    [{ labelCol: 'origin', objective: 'binary' }, 'there are 3 classes'],
    [{ labelCol: 'origin', metric: 'auc' }, 'Choose from "multi_logloss"'],
    [{ labelCol: 'origin', isUnbalance: true }, 'Use weightCol'],
    [{ categoricalSlotNames: ['Acceleration'] }, 'feature "Acceleration" must hold whole numbers'],
    [{ nativeParams: { cat_l2: -1 } }, /LightGBM refused: .*cat_l2/],
  ])('%j', async (params, message) => {
    await expect(classifier.withParams(params).fit(cars)).rejects.toThrow(message);
  });
});

describe('featureSubsetStrategy counts features as Spark does', () => {
  it.each([
    ['auto', 2],
    ['sqrt', 3],
    ['log2', 3],
    ['all', 6],
    ['1', 1],
    ['1.0', 6],
    [0.55, 4],
    [99, 6],
  ])('%j is %i of 6', async (featureSubsetStrategy, count) => {
    const { booster } = await new RandomForestRegressor({ labelCol: 'tons', numTrees: 2, featureSubsetStrategy }).fit(
      cars,
    );
    expect(Number(/feature_fraction_bynode: (.*)]/.exec(booster)[1])).toBeCloseTo(count / 6, 5);
  });
});
