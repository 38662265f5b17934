import { UserError } from '../../errors/user-error.ts';
import type { Column } from '../../table/schema.ts';
import type { Table } from '../../table/table.ts';
import { type FeatureSpace, featureArguments, featuresOfChunk, namesOf } from '../core/features.ts';
import { streamValues } from '../core/select-values.ts';
import { featureMoments } from './feature-statistics.ts';
import { unitFor } from './moments.ts';
import { featureColumns } from './vector-items.ts';

export interface PrincipalComponents {
  /** A unit vector for each component, in falling order of variance. */
  readonly components: readonly (readonly number[])[];
  /** Each component's share of the total variance. */
  readonly explainedVariance: readonly number[];
}

function dot(a: Float64Array, b: Float64Array): number {
  let sum = 0;
  for (let row = 0; row < a.length; row++) sum += a[row]! * b[row]!;
  return sum;
}

/** The covariance matrix times a constant, which is chosen so that no product overflows or vanishes. */
async function scatterOf(table: Table, input: Column, space: FeatureSpace): Promise<number[][]> {
  const moments = await featureMoments(table, input, space);
  const unit = unitFor(Math.max(...moments.map(({ std }) => std)));
  const scatter = moments.map(() => moments.map(() => 0));
  for await (const chunk of streamValues(table, featureArguments(input))) {
    const columns = featureColumns(featuresOfChunk(chunk, input, space.size));
    for (const [a, values] of columns.entries()) {
      if (values.includes(Number.NaN)) {
        throw new UserError(`"${namesOf(space, input.name)[a]}" holds null or NaN. Fill it with Imputer first.`);
      }
      const { mean } = moments[a]!;
      for (let row = 0; row < values.length; row++) values[row] = (values[row]! - mean) * unit;
      for (let b = 0; b <= a; b++) scatter[b]![a] = scatter[a]![b]! += dot(values, columns[b]!);
    }
  }
  return scatter;
}

/** An eigenvector's sign is arbitrary, so its largest entry is made positive, as scikit-learn does. */
function withFixedSign(component: readonly number[]): number[] {
  const peak = Math.max(...component.map(Math.abs));
  // The first of entries that tie but for rounding, as those of two standardised features do.
  const sign = Math.sign(component.find((entry) => Math.abs(entry) > peak * (1 - 1e-9))!);
  return component.map((entry) => sign * entry + 0);
}

export async function principalComponents(
  table: Table,
  input: Column,
  space: FeatureSpace,
  count: number,
): Promise<PrincipalComponents> {
  const { EigenvalueDecomposition } = await import('ml-matrix');
  const scatter = await scatterOf(table, input, space);
  const { realEigenvalues, eigenvectorMatrix } = new EigenvalueDecomposition(scatter, { assumeSymmetric: true });
  const variances = realEigenvalues.map((variance) => Math.max(0, variance));
  const total = variances.reduce((sum, variance) => sum + variance);
  const largest = [...variances.keys()].sort((a, b) => variances[b]! - variances[a]!).slice(0, count);
  return {
    components: largest.map((index) => withFixedSign(eigenvectorMatrix.getColumn(index))),
    explainedVariance: largest.map((index) => (total > 0 ? variances[index]! / total : 0)),
  };
}
