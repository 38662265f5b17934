import { UserError } from '../../errors/user-error.ts';

/** A child that is negative is the leaf `~child`, and any other is a split. */
interface Branch {
  readonly feature: number;
  readonly gain: number;
  readonly left: number;
  readonly right: number;
}

/** Values up to the threshold go left. */
export interface NumericSplit extends Branch {
  readonly kind: 'numeric';
  readonly threshold: number;
  /** Which values take the default side. With `none` and `zero`, NaN is read as 0. */
  readonly missing: 'none' | 'zero' | 'nan';
  readonly defaultLeft: boolean;
}

/** The categories of the bit set go left. All others go right, as do NaN and negative values. */
export interface CategoricalSplit extends Branch {
  readonly kind: 'categorical';
  readonly categories: Uint32Array;
}

export type Split = NumericSplit | CategoricalSplit;

export interface Tree {
  /** The root comes first. A tree of one leaf has none. */
  readonly splits: readonly Split[];
  readonly leafValues: readonly number[];
  /** Its leaves hold linear models rather than constants. */
  readonly isLinear: boolean;
}

/** The trees of a LightGBM model. */
export interface Forest {
  /** Each iteration adds a tree for each output in turn: one for each class, or one alone for two classes. */
  readonly trees: readonly Tree[];
  readonly outputCount: number;
  /** The objective's name and then its settings, such as `binary` and `sigmoid:1`. */
  readonly objective: readonly string[];
  /** A random forest's trees are averaged. Boosted ones are summed. */
  readonly isAveraged: boolean;
}

const MISSING_TYPES = ['none', 'zero', 'nan'] as const;
const CATEGORICAL_BIT = 1;
const DEFAULT_LEFT_BIT = 2;

function fieldsOf(section: string): Map<string, string> {
  return new Map(section.split('\n').map((line) => [...line.split('=', 2), ''].slice(0, 2) as [string, string]));
}

function parseTree(section: string): Tree {
  const fields = fieldsOf(section);
  const numbers = (name: string): number[] =>
    (fields.get(name) || undefined)?.split(' ').map((item) => Number(item.replace('inf', 'Infinity'))) ?? [];
  const [gains, lefts, rights] = [numbers('split_gain'), numbers('left_child'), numbers('right_child')];
  const [thresholds, decisions] = [numbers('threshold'), numbers('decision_type')];
  const [bounds, words] = [numbers('cat_boundaries'), Uint32Array.from(numbers('cat_threshold'))];
  const splits = numbers('split_feature').map((feature, index): Split => {
    const branch = { feature, gain: gains[index]!, left: lefts[index]!, right: rights[index]! };
    const [threshold, decision] = [thresholds[index]!, decisions[index]!];
    if (decision & CATEGORICAL_BIT) {
      return { kind: 'categorical', categories: words.subarray(bounds[threshold], bounds[threshold + 1]), ...branch };
    }
    const defaultLeft = (decision & DEFAULT_LEFT_BIT) !== 0;
    return { kind: 'numeric', threshold, missing: MISSING_TYPES[decision >> 2]!, defaultLeft, ...branch };
  });
  return { splits, leafValues: numbers('leaf_value'), isLinear: fields.get('is_linear') === '1' };
}

/** Reads LightGBM's text format. */
export function parseForest(booster: string): Forest {
  const end = booster.indexOf('\nend of trees');
  const [header = '', ...trees] = booster.slice(0, end).split('\nTree=');
  const fields = fieldsOf(header);
  if (end < 0 || fields.get('version') !== 'v4') {
    throw new UserError('the model holds no complete booster in the format of LightGBM 4. Fit it again.');
  }
  return {
    trees: trees.map(parseTree),
    outputCount: Number(fields.get('num_tree_per_iteration')),
    objective: fields.get('objective')!.split(' '),
    isAveraged: fields.has('average_output'),
  };
}
