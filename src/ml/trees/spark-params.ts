import { type ParamValues, param } from '../core/param.ts';
import type { Settings } from './training/settings.ts';
import { GREATEST_INT, MOST_LEAVES, treeParams } from './tree-params.ts';

const COUNT = { min: 1, max: GREATEST_INT };
const STRATEGIES: Readonly<Record<string, (featureCount: number) => number>> = {
  all: (count) => count,
  sqrt: Math.sqrt,
  log2: Math.log2,
  onethird: (count) => count / 3,
};

function isSubsetStrategy(value: unknown): boolean {
  if (typeof value !== 'string' && typeof value !== 'number') return false;
  const number = Number(value);
  return (
    value === 'auto' || Object.hasOwn(STRATEGIES, value) || (number > 0 && (number < 1 || Number.isInteger(number)))
  );
}

/** As in Spark, `1` is one feature and `"1.0"` is all of them. */
function subsetSize(strategy: string | number, featureCount: number): number {
  const isShare = String(strategy).includes('.') && Number(strategy) <= 1;
  const size = STRATEGIES[strategy]?.(featureCount) ?? Number(strategy) * (isShare ? featureCount : 1);
  return Math.min(featureCount, Math.max(1, Math.ceil(size)));
}

/** Spark's names and defaults, for boosted trees and random forests alike. */
export const sparkTreeParams = {
  maxDepth: param.integer('The most levels of splits in a tree.', { min: 1, max: 30 }).default(5),
  maxBins: param.integer("The most bins of a feature's values.", { ...COUNT, min: 2 }).default(32),
  minInstancesPerNode: param.integer('The fewest training rows in a leaf.', COUNT).default(1),
  subsamplingRate: param.number('The rows drawn for a tree, as a share of all.', { above: 0, max: 1 }).default(1),
  featureSubsetStrategy: param
    .custom<string | number>(
      'How many features a split chooses from.',
      '"auto", "all", "sqrt", "log2", "onethird", a count or a share',
      isSubsetStrategy,
    )
    .default('auto'),
  ...treeParams,
};

interface Ensemble {
  /** What `auto` stands for. */
  readonly autoStrategy: string;
  /** The share of the rows that a tree sees. */
  readonly rowShare: number;
}

export function sparkTreeSettings(
  params: ParamValues<typeof sparkTreeParams>,
  featureCount: number,
  { autoStrategy, rowShare }: Ensemble,
): Settings {
  const { maxDepth, maxBins, minInstancesPerNode, featureSubsetStrategy: strategy } = params;
  const features = subsetSize(strategy === 'auto' ? autoStrategy : strategy, featureCount);
  return {
    max_depth: ['maxDepth', maxDepth],
    // With leaves to spare, growing the best leaf first ends in the tree that growing level by level gives.
    num_leaves: ['maxDepth', Math.min(2 ** maxDepth, MOST_LEAVES)],
    max_bin: ['maxBins', maxBins],
    min_data_in_bin: ['maxBins', 1],
    min_data_in_leaf: ['minInstancesPerNode', minInstancesPerNode],
    bagging_fraction: ['subsamplingRate', rowShare],
    bagging_freq: ['subsamplingRate', rowShare < 1 ? 1 : 0],
    feature_fraction_bynode: ['featureSubsetStrategy', features / featureCount],
  };
}
