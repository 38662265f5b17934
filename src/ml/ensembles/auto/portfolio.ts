import type { LightGBMRegressor } from '../../trees/lightgbm-estimators.ts';

// Which members the automatic model fits. They were chosen on the tables of bench/auto that are not held out.

type TreeSettings = Partial<Omit<LightGBMRegressor['params'], 'objective' | 'metric'>> & {
  readonly learningRate: number;
  readonly minDataInLeaf: number;
};

const SAMPLED = { baggingFraction: 0.8, baggingFreq: 1 };

/** The most useful on a large table first. */
const TREES: Readonly<Record<string, TreeSettings>> = {
  deep: { numLeaves: 127, learningRate: 0.05, minDataInLeaf: 10, featureFraction: 0.8 },
  // It takes categories as their ranks by frequency, which overfits less than LightGBM's search for sets of them.
  small: {
    numLeaves: 10,
    learningRate: 0.05,
    minDataInLeaf: 5,
    lambdaL2: 1,
    featureFraction: 0.5,
    detectCategorical: false,
    ...SAMPLED,
  },
  extra: {
    numLeaves: 12,
    learningRate: 0.08,
    minDataInLeaf: 2,
    lambdaL2: 1,
    nativeParams: { extra_trees: true, max_cat_to_onehot: 32 },
  },
  shallow: { numLeaves: 3, learningRate: 0.1, minDataInLeaf: 10, featureFraction: 0.7, ...SAMPLED },
  sampled: {
    numLeaves: 40,
    maxDepth: 8,
    learningRate: 0.05,
    minDataInLeaf: 3,
    lambdaL2: 3,
    ...SAMPLED,
    nativeParams: { feature_fraction_bynode: 0.35, cat_smooth: 30, max_cat_threshold: 8, min_data_per_group: 20 },
  },
  deepExtra: {
    numLeaves: 63,
    learningRate: 0.05,
    minDataInLeaf: 5,
    featureFraction: 0.8,
    nativeParams: { extra_trees: true, min_data_per_group: 10 },
  },
};

/** By the most rows. `pace` multiplies the learning rates. */
const TIERS = {
  quick: [
    { rows: 50_000, trees: 4, hasLinear: true, numFolds: 5, pace: 1, numIterations: 1000 },
    { rows: 200_000, trees: 2, hasLinear: true, numFolds: 3, pace: 2, numIterations: 1000 },
    { rows: Infinity, trees: 1, hasLinear: false, numFolds: 3, pace: 2, numIterations: 300 },
  ],
  best: [
    { rows: 200_000, trees: 6, hasLinear: true, numFolds: 8, pace: 0.5, numIterations: 4000 },
    { rows: Infinity, trees: 3, hasLinear: false, numFolds: 5, pace: 1, numIterations: 2000 },
  ],
};

export interface Portfolio {
  readonly trees: readonly (readonly [name: string, TreeSettings])[];
  readonly hasLinear: boolean;
  readonly numFolds: number;
  /** A shorter table would get more. */
  readonly isReduced: boolean;
}

/** `rows` is 0 while the rows are not yet counted. */
export function portfolioFor(effort: keyof typeof TIERS, rows = 0): Portfolio {
  const tier = TIERS[effort].find((each) => rows <= each.rows)!;
  const { hasLinear, numFolds, pace, numIterations } = tier;
  const atMost = (count: number, limit: number): number => (rows > 0 ? Math.min(count, limit) : count);
  const trees = Object.entries(TREES).map(([name, own]) => {
    const length = { numIterations, learningRate: pace * own.learningRate, earlyStoppingRound: 30 / Math.min(1, pace) };
    return [name, { ...own, ...length, minDataInLeaf: atMost(own.minDataInLeaf, Math.ceil(rows / 20)) }] as const;
  });
  return {
    trees: trees.slice(0, tier.trees),
    hasLinear,
    numFolds: atMost(numFolds, Math.max(2, rows)),
    isReduced: tier !== TIERS[effort][0],
  };
}
