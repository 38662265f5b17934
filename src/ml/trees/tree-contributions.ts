import type { Column } from '../../table/schema.ts';
import {
  type Contributions,
  complement,
  forEachEntry,
  type Scale,
  Unexplainable,
  zeroTerms,
} from '../core/contributions.ts';
import type { FeatureMatrix } from '../core/features.ts';
import { FittedTrees, type TreeState } from './fitted-trees.ts';
import type { Tree } from './forest.ts';

/** TreeSHAP's steps for a row: the square of each leaf's depth. A split comes before its children. */
function workOf({ splits }: Tree): number {
  const depths = [1];
  let work = 1;
  for (const [at, { left, right }] of splits.entries()) {
    for (const child of [left, right]) {
      if (child < 0) work += (depths[at]! + 1) ** 2;
      else depths[child] = depths[at]! + 1;
    }
  }
  return work;
}

/** LightGBM's SHAP values. */
export async function treeContributions(
  { stageName, state }: { readonly stageName: string; readonly state: TreeState },
  features: Column,
  scale: Scale,
): Promise<Contributions> {
  const fitted = FittedTrees.of(state);
  const { trees, outputCount } = fitted.forest;
  if (trees.some(({ isLinear }) => isLinear))
    throw new Unexplainable(stageName, 'LightGBM has no SHAP values for the leaves of linear_tree.');
  const { formula } = await fitted.contributions('#shap', features);
  const { size } = state.space;
  return {
    scale,
    work: trees.reduce((sum, tree) => sum + workOf(tree), 0),
    split(matrix, groups) {
      const scores = Array.from({ length: outputCount }, () => zeroTerms(matrix.rowCount, groups));
      forEachEntry(formula!.compute([matrix]) as FeatureMatrix, (row, at, value) => {
        const [terms, feature] = [scores[Math.floor(at / (size + 1))]!, at % (size + 1)];
        terms[0][row]! += value;
        terms[feature === size ? 1 : groups.of[feature]! + 2]![row]! += value;
      });
      const isOfClass1 = scale === 'shares' || typeof scale === 'object';
      return isOfClass1 ? [complement(scores[0]!, scale === 'shares' ? 1 : 0), ...scores] : scores;
    },
  };
}
