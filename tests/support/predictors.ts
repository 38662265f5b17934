import * as ml from '../../src/ml/index.ts';
import { seededRandom } from '../../src/values/random.ts';

function weightedMean(values, weights) {
  return (
    values.reduce((sum, value, row) => sum + value * weights[row], 0) / weights.reduce((sum, weight) => sum + weight, 0)
  );
}

/** A user's own classifier: the nearer a class's mean, the more probable the class. */
export const NearestMean = ml.defineClassifier({
  name: 'NearestMean',
  params: { sharpness: ml.param.number('How fast the probability falls.').default(1) },
  fit: ({ features, labels, weights, classes }) =>
    classes.map((_, index) => {
      const own = weights.map((weight, row) => (labels[row] === index ? weight : 0));
      return features[0].map((_, feature) =>
        weightedMean(
          features.map((row) => row[feature]),
          own,
        ),
      );
    }),
  predict(features, { sharpness }, means) {
    const odds = means.map(
      (mean) => Math.exp(-sharpness * Math.hypot(...mean.map((at, index) => at - features[index]))) || 0,
    );
    return odds.map((each) => each / odds.reduce((sum, other) => sum + other));
  },
});

/** A user's own regressor: a line through the origin, on the first feature. */
export const Slope = ml.defineRegressor({
  name: 'Slope',
  params: { shrinkage: ml.param.number('Added to the mean square.').default(0) },
  fit: ({ features, labels, weights }, { shrinkage }) =>
    weightedMean(
      features.map(([x], row) => x * labels[row]),
      weights,
    ) /
    (weightedMean(
      features.map(([x]) => x * x),
      weights,
    ) +
      shrinkage),
  predict: ([x], _, slope) => slope * x,
});

/** Every built-in predictor and one of a user's own, with params that make a fit quick. */
export const CLASSIFIERS = [
  [ml.LogisticRegression, {}],
  [ml.LightGBMClassifier, { numIterations: 8, numLeaves: 4, minDataInLeaf: 1 }],
  [ml.GBTClassifier, { maxIter: 8, maxDepth: 2 }],
  [ml.RandomForestClassifier, { numTrees: 8, maxDepth: 3 }],
  [NearestMean, {}],
].map(predictor);

export const REGRESSORS = [
  [ml.LinearRegression, {}],
  [ml.LightGBMRegressor, { numIterations: 8, numLeaves: 4, minDataInLeaf: 1 }],
  [ml.GBTRegressor, { maxIter: 8, maxDepth: 2 }],
  [ml.RandomForestRegressor, { numTrees: 8, maxDepth: 3 }],
  [Slope, {}],
].map(predictor);

function predictor([Stage, quick]) {
  return { name: new Stage().stageName, make: (params) => new Stage({ ...quick, ...params }) };
}

/** Seeded rows. `hit` and `amount` follow `x` and `z` with noise, and `bias` sets how common a hit is. */
export function seededRows(count, { seed = 1, bias = 0 } = {}) {
  const random = seededRandom(seed, 0);
  const between = (low, high) => low + Math.floor(random() * (high - low + 1));
  return Array.from({ length: count }, (_, id) => {
    const [x, z] = [between(-8, 8) / 4, between(-4, 4) / 2];
    const score = x - z / 2 + 4 * (random() - 0.5);
    return {
      id,
      x,
      z,
      w: between(1, 4),
      noise: between(0, 999),
      hit: score + bias > 0,
      amount: 3 * score,
      tier: between(0, 1) + Number(score > 0),
    };
  });
}
