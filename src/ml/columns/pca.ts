import { UserError } from '../../errors/user-error.ts';
import type { Column, Schema, VectorMeta } from '../../table/schema.ts';
import type { Table } from '../../table/table.ts';
import { vectorColumn } from '../../table/vector.ts';
import { describeStage } from '../core/encode.ts';
import { Estimator } from '../core/estimator.ts';
import type { FeatureMatrix } from '../core/features.ts';
import {
  declaredSpace,
  denseMatrix,
  type FeatureSpace,
  featureColumns,
  namesOf,
  requireFeatures,
  requireSameFeatures,
} from '../core/features.ts';
import { param } from '../core/param.ts';
import { registerBuiltIn } from '../core/registry.ts';
import { featureSpaceOf } from '../core/training-data.ts';
import { Model } from '../core/transformer.ts';
import { dot } from '../linear/optimize/vectors.ts';
import { derive, formula } from '../memory/derived.ts';
import { featuresOf } from '../memory/readers.ts';
import { featureMoments, scanFeatures } from './feature-statistics.ts';
import { unitFor } from './moments.ts';
import { vectorParams } from './vector-items.ts';

interface PrincipalComponents {
  /** A unit vector for each component, in falling order of variance. */
  readonly components: readonly (readonly number[])[];
  /** Each component's share of the total variance. */
  readonly explainedVariance: readonly number[];
}

/** The covariance matrix times a constant, which is chosen so that no product overflows or vanishes. */
async function scatterOf(table: Table, input: Column, space: FeatureSpace): Promise<number[][]> {
  const moments = await featureMoments(table, input, space);
  const unit = unitFor(Math.max(...moments.map(({ std }) => std)));
  const scatter = moments.map(() => moments.map(() => 0));
  for await (const columns of scanFeatures(table, input, space.size)) {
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

async function principalComponents(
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

const params = { ...vectorParams, k: param.integer('The number of components.', { min: 1 }) };

// The covariance matrix is dense, and decomposing it takes time that grows with the cube of this.
const MOST_FEATURES = 4096;

function componentsMeta(k: number): VectorMeta {
  return { layout: 'dense', size: k, names: Array.from({ length: k }, (_, index) => `pc${index + 1}`) };
}

/** Projects vectors onto their directions of greatest variance. As in Spark, the output is not centred. */
export class PCA extends Estimator<typeof params, PCAModel> {
  static {
    registerBuiltIn(PCA, 'PCA', params);
  }

  #checkSize({ size }: FeatureSpace): void {
    const { k, inputCol } = this.params;
    if (k > size) throw new UserError(`k is ${k}, but "${inputCol}" has only ${size} features. Lower k.`);
    if (size > MOST_FEATURES)
      throw new UserError(`"${inputCol}" has ${size} features. Bring them down to ${MOST_FEATURES}.`);
  }

  protected outputColumns(schema: Schema): Column[] {
    const space = declaredSpace(requireFeatures(schema, this.params.inputCol));
    if (space) this.#checkSize(space);
    return [vectorColumn(this.params.outputCol, componentsMeta(this.params.k))];
  }

  protected async learn(table: Table, schema: Schema): Promise<PCAModel> {
    const input = requireFeatures(schema, this.params.inputCol);
    const space = await featureSpaceOf(table, input);
    this.#checkSize(space);
    return new PCAModel(this.params, { space, ...(await principalComponents(table, input, space, this.params.k)) });
  }
}

export class PCAModel extends Model<typeof params, PrincipalComponents & { readonly space: FeatureSpace }> {
  static {
    registerBuiltIn(PCAModel, 'PCAModel', params);
  }

  /** A row for each feature and a column for each component. */
  get pc(): number[][] {
    const { components, space } = this.state;
    return Array.from({ length: space.size }, (_, feature) => components.map((component) => component[feature]!));
  }

  /** Each component's share of the total variance. */
  get explainedVariance(): readonly number[] {
    return this.state.explainedVariance;
  }

  protected apply(table: Table, schema: Schema): Table {
    const { k, inputCol, outputCol } = this.params;
    const { space } = this.state;
    const components = this.state.components.slice(0, k);
    if (components.length < k)
      throw new UserError(`k is ${k}, but the fit kept ${components.length} components. Fit again.`);
    const input = requireSameFeatures(schema, inputCol, space);
    const project = ([matrix]: [FeatureMatrix]): FeatureMatrix => {
      const columns = featureColumns(matrix);
      return denseMatrix(
        components.map((component) => combine(columns, component)),
        matrix.rowCount,
      );
    };
    const projection = formula([featuresOf(input, space.size)], project, () => describeStage(this).digest);
    return derive(table, [{ column: vectorColumn(outputCol, componentsMeta(k)), formula: projection }]);
  }
}

function combine(columns: readonly Float64Array[], weights: readonly number[]): Float64Array {
  const sums = new Float64Array(columns[0]!.length);
  for (const [feature, values] of columns.entries()) {
    const weight = weights[feature]!;
    for (let row = 0; row < sums.length; row++) sums[row]! += weight * values[row]!;
  }
  return sums;
}
