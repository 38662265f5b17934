import { UserError } from '../../errors/user-error.ts';
import type { Chunk } from '../../table/duckdb/chunk.ts';
import { callKernel, denseOutput } from '../../table/duckdb/kernel-call.ts';
import type { Column, Schema, VectorMeta } from '../../table/schema.ts';
import type { Table } from '../../table/table.ts';
import { vectorColumn } from '../../table/vector.ts';
import { describeStage } from '../core/encode.ts';
import { Estimator } from '../core/estimator.ts';
import {
  declaredSpace,
  type FeatureSpace,
  featureArguments,
  featuresOfChunk,
  requireFeatures,
  requireSameFeatures,
} from '../core/features.ts';
import { param } from '../core/param.ts';
import { registerBuiltIn } from '../core/registry.ts';
import { featureSpaceOf } from '../core/training-data.ts';
import { Model } from '../core/transformer.ts';
import { type PrincipalComponents, principalComponents } from './principal-components.ts';
import { featureColumns, vectorParams } from './vector-items.ts';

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
    const run = (chunk: Chunk): Float64Array[] => {
      const columns = featureColumns(featuresOfChunk(chunk, input, space.size));
      return components.map((component) => combine(columns, component));
    };
    const kernel = { identity: () => describeStage(this).digest, output: denseOutput(k), run };
    const value = callKernel(kernel, featureArguments(input));
    return table.withColumns([{ name: outputCol, value, meta: { vector: componentsMeta(k) } }]);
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
