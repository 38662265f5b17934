import { UserError } from '../../errors/user-error.ts';
import type { Chunk } from '../../table/duckdb/chunk.ts';
import { callKernel, denseOutput, sparseOutput } from '../../table/duckdb/kernel-call.ts';
import type { Column, Schema, VectorMeta } from '../../table/schema.ts';
import { type Sql, sql } from '../../table/sql.ts';
import type { Table } from '../../table/table.ts';
import { denseVector } from '../../table/vector.ts';
import { describeStage } from '../core/encode.ts';
import { Estimator } from '../core/estimator.ts';
import {
  declaredSpace,
  type FeatureSpace,
  featureArguments,
  featuresOfChunk,
  layoutOf,
  plannedVectorColumn,
  requireFeatures,
  requireSameFeatures,
  type SparseMatrix,
  scaledSpace,
} from '../core/features.ts';
import { featureSpaceOf } from '../core/training-data.ts';
import { Model, type Transformer } from '../core/transformer.ts';
import { nullAsNan } from './invalid-values.ts';
import { denseItems, featureColumns, type vectorParams } from './vector-items.ts';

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

  protected apply(table: Table, schema: Schema): Table {
    const { space } = this.state;
    const input = requireSameFeatures(schema, this.params.inputCol, space);
    const layout = outputLayout(input, this.movesZero);
    const rescalings = Array.from({ length: space.size }, (_, feature) => this.rescaling(feature));
    const value =
      layoutOf(input) === 'sparse' ? this.#fromSparse(input, rescalings, layout) : fromDense(input, rescalings);
    return table.withColumns([{ name: this.params.outputCol, value, meta: { vector: { layout, ...space } } }]);
  }

  #fromSparse(input: Column, rescalings: readonly Rescaling[], layout: VectorMeta['layout']): Sql {
    const identity = (): string => describeStage(this).digest;
    const rescale = (value: number, { center, factor, offset }: Rescaling): number =>
      (value - center) * factor + offset;
    const rescaled = (chunk: Chunk): SparseMatrix => {
      const rows = featuresOfChunk(chunk, input, rescalings.length) as SparseMatrix;
      return { ...rows, values: rows.values.map((value, entry) => rescale(value, rescalings[rows.indices[entry]!]!)) };
    };
    if (layout === 'sparse')
      return callKernel({ identity, output: sparseOutput, run: rescaled }, featureArguments(input));
    const filledIn = (chunk: Chunk): Float64Array[] =>
      featureColumns(rescaled(chunk), (feature) => rescale(0, rescalings[feature]!));
    return callKernel({ identity, output: denseOutput(rescalings.length), run: filledIn }, featureArguments(input));
  }
}

function fromDense(input: Column, rescalings: readonly Rescaling[]): Sql {
  const items = denseItems(input, rescalings.length).map((item, feature) => {
    const { center, factor, offset } = rescalings[feature]!;
    return nullAsNan(sql`((${item} - ${center}) * ${factor} + ${offset})`);
  });
  return denseVector(items);
}
