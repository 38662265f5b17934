import type { CategoricalSplit, Forest, NumericSplit, Tree } from '../forest.ts';

// Walking down a tree costs a mispredicted branch every few levels. A program takes no branch: it turns each feature
// into lanes, which hold a byte for each row, and then applies every split to all rows, 16 to an instruction.

/** Holds the number of thresholds below each value. */
export interface RankLane {
  readonly kind: 'rank';
  readonly feature: number;
  readonly thresholds: readonly number[];
  readonly nanRank: number;
  readonly zeroRank: number;
}

/** Holds each category's place among the 128 from `firstCategory` on. */
export interface CategoryLane {
  readonly kind: 'category';
  readonly feature: number;
  readonly firstCategory: number;
}

export type Lane = RankLane | CategoryLane;

interface Test {
  readonly lane: Lane;
  /** A row passes if its rank is above this number, or if its place is in this bit set. */
  readonly passes: number | Uint32Array;
}

/** All rows start in leaf 0. A step moves those in the leaf `from` that pass its test to the leaf `to`. */
export interface Step extends Test {
  readonly from: number;
  readonly to: number;
}

export interface TreeProgram {
  readonly steps: readonly Step[];
  readonly leafValues: readonly number[];
}

const GREATEST_BYTE = 255;
const WORDS_IN_LANE = 4;

/** Splits share lanes where they read one feature and treat its missing values alike. */
function familyOf({ feature, missing, defaultLeft }: NumericSplit): string {
  return `${feature} ${missing} ${missing !== 'none' && defaultLeft}`;
}

function rankLane({ feature, missing, defaultLeft }: NumericSplit, thresholds: readonly number[]): RankLane {
  const defaultRank = defaultLeft ? 0 : GREATEST_BYTE;
  const zeroRank = missing === 'zero' ? defaultRank : thresholds.filter((threshold) => threshold < 0).length;
  return { kind: 'rank', feature, thresholds, zeroRank, nanRank: missing === 'nan' ? defaultRank : zeroRank };
}

/** The test that sends a row to the right, for each numeric split. */
function numericTests(trees: readonly Tree[]): Map<NumericSplit, Test> {
  const families = new Map<string, NumericSplit[]>();
  for (const split of trees.flatMap(({ splits }) => splits)) {
    if (split.kind !== 'numeric') continue;
    const family = families.get(familyOf(split)) ?? [];
    if (family.push(split) === 1) families.set(familyOf(split), family);
  }
  const tests = new Map<NumericSplit, Test>();
  for (const splits of families.values()) {
    const all = [...new Set(splits.map(({ threshold }) => threshold))].sort((a, b) => a - b);
    const byThreshold = new Map<number, Test>();
    for (let first = 0; first < all.length; first += GREATEST_BYTE) {
      const lane = rankLane(splits[0]!, all.slice(first, first + GREATEST_BYTE));
      for (const [rank, threshold] of lane.thresholds.entries()) byThreshold.set(threshold, { lane, passes: rank });
    }
    for (const split of splits) tests.set(split, byThreshold.get(split.threshold)!);
  }
  return tests;
}

/** The tests of which any one sends a row to the left. */
function categoryTests({ feature, categories }: CategoricalSplit, lanes: Map<string, Lane>): Test[] {
  const tests: Test[] = [];
  for (let word = 0; word < categories.length; word += WORDS_IN_LANE) {
    const passes = categories.subarray(word, word + WORDS_IN_LANE);
    if (!passes.some(Boolean)) continue;
    const key = `${feature} ${word}`;
    if (!lanes.has(key)) lanes.set(key, { kind: 'category', feature, firstCategory: word * 32 });
    tests.push({ lane: lanes.get(key)!, passes });
  }
  return tests;
}

/** A leaf's number must fit in a byte. */
export function isCompilable({ trees }: Forest): boolean {
  return trees.every(({ isLinear, splits }) => !isLinear && splits.length <= GREATEST_BYTE);
}

export function compileForest({ trees }: Forest): TreeProgram[] {
  const numeric = numericTests(trees);
  const categoryLanes = new Map<string, Lane>();
  return trees.map((tree) => {
    const steps: Step[] = [];
    const leafValues: number[] = [];
    let leafCount = 1;
    const visit = (node: number, from: number): void => {
      if (node < 0) {
        leafValues[from] = tree.leafValues[~node]!;
        return;
      }
      const split = tree.splits[node]!;
      const isNumeric = split.kind === 'numeric';
      const to = leafCount++;
      for (const test of isNumeric ? [numeric.get(split)!] : categoryTests(split, categoryLanes)) {
        steps.push({ from, to, ...test });
      }
      visit(split.left, isNumeric ? from : to);
      visit(split.right, isNumeric ? to : from);
    };
    visit(tree.splits.length > 0 ? 0 : ~0, 0);
    return { steps, leafValues };
  });
}
