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
  layoutOf,
  plannedVectorColumn,
  requireFeatures,
  requireSameFeatures,
  scaledSpace,
} from '../core/features.ts';
import { featureSpaceOf } from '../core/training-data.ts';
import { Model, type Transformer } from '../core/transformer.ts';
import { derive, formula } from '../memory/derived.ts';
import { featuresOf } from '../memory/readers.ts';
import type { vectorParams } from './vector-items.ts';

const MOST_DENSE_FEATURES = 10_000;

/** A feature becomes (value - center) * factor + offset. */
export interface Rescaling {
  readonly center: number;
  readonly factor: number;
  readonly offset: number;
}

/** The factor that divides by a spread. A constant feature has none, and becomes 0 as in Spark. */
export function inverse(spread: number): number {
  return spread > 0 ? Math.min(1 / spread, Number.MAX_VALUE) : 0;
}

function outputLayout(input: Column, movesZero: boolean): VectorMeta['layout'] {
  if (layoutOf(input) !== 'sparse') return 'dense';
  if (!movesZero) return 'sparse';
  const size = declaredSpace(input)?.size ?? 0;
  if (size <= MOST_DENSE_FEATURES) return 'dense';
  throw new UserError(
    `shifting the ${size} sparse features of "${input.name}" would make them all dense. ` +
      'Scale without centring, as StandardScaler does by default.',
  );
}

/** Learns a shift and a factor for each feature of a vector. */
export abstract class Scaler<Specs extends typeof vectorParams, Fitted extends Transformer> extends Estimator<
  Specs,
  Fitted
> {
  /** Whether 0 may become another number, so that a sparse vector cannot stay sparse. */
  protected abstract readonly movesZero: boolean;

  protected abstract measure(table: Table, input: Column, space: FeatureSpace): Promise<Fitted>;

  protected outputColumns(schema: Schema): Column[] {
    const input = requireFeatures(schema, this.params.inputCol);
    const space = declaredSpace(input);
    return [
      plannedVectorColumn(this.params.outputCol, outputLayout(input, this.movesZero), space && scaledSpace(space)),
    ];
  }

  protected async learn(table: Table, schema: Schema): Promise<Fitted> {
    const input = requireFeatures(schema, this.params.inputCol);
    return this.measure(table, input, scaledSpace(await featureSpaceOf(table, input)));
  }
}

export abstract class ScalerModel<
  Specs extends typeof vectorParams,
  State extends { readonly space: FeatureSpace },
> extends Model<Specs, State> {
  protected abstract readonly movesZero: boolean;

  protected abstract rescaling(feature: number): Rescaling;

  /** @internal */
  override partsOf(): readonly string[] {
    return [this.params.inputCol];
  }

  protected apply(table: Table, schema: Schema): Table {
    const { space } = this.state;
    const input = requireSameFeatures(schema, this.params.inputCol, space);
    const layout = outputLayout(input, this.movesZero);
    const rescalings = Array.from({ length: space.size }, (_, feature) => this.rescaling(feature));
    const rescaled = formula(
      [featuresOf(input, space.size)],
      ([matrix]) => rescale(matrix, rescalings, layout),
      () => describeStage(this).digest,
    );
    return derive(table, [{ column: vectorColumn(this.params.outputCol, { layout, ...space }), formula: rescaled }]);
  }
}

function rescale(input: FeatureMatrix, rescalings: readonly Rescaling[], layout: VectorMeta['layout']): FeatureMatrix {
  const matrix = input.layout === layout ? input : denseMatrix(featureColumns(input), input.rowCount);
  const { rowCount, values } = matrix;
  const change = (from: number, until: number, { center, factor, offset }: Rescaling): void => {
    for (let at = from; at < until; at++) values[at] = (values[at]! - center) * factor + offset;
  };
  if (matrix.layout === 'dense')
    for (const [at, how] of rescalings.entries()) change(at * rowCount, (at + 1) * rowCount, how);
  else for (let at = 0; at < values.length; at++) change(at, at + 1, rescalings[matrix.indices[at]!]!);
  return matrix;
}
