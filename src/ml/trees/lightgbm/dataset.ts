import type { DenseMatrix, FeatureMatrix, FeatureSpace } from '../../core/features.ts';
import type { Targets } from '../../core/training-data.ts';
import { type CApi, DataType, denseArguments, type Handle, output, sparseArguments } from './c-api.ts';
import { formatParams, type NativeParams } from './native-params.ts';
import { trainingThreads } from './threads.ts';

/** LightGBM takes anything smaller for zero, and leaves it out of a sample. */
const ZERO = Math.fround(1e-35);

/** Names that LightGBM's text format can hold. The model keeps the real ones. */
function plainNames(names: readonly string[]): string[] {
  const plain = names.map((name) => name.replace(/[\s\p{C}",:=[\]{}]|^$/gu, '_'));
  return new Set(plain).size === plain.length ? plain : plain.map((name, index) => `${name}_${index}`);
}

/** Rows that LightGBM has sorted into bins. They are in native memory until `free` is called. */
export class Dataset {
  readonly handle: Handle;
  readonly #valueCount: number;
  readonly #api: CApi;

  private constructor(api: CApi, valueCount: number, create: (slot: unknown) => void) {
    this.#api = api;
    this.#valueCount = valueCount;
    api.SetMaxThreads(this.threads);
    this.handle = output(create);
  }

  /** With a `reference`, the rows get its bins. */
  static of(api: CApi, features: FeatureMatrix, params: NativeParams, reference?: Dataset): Dataset {
    const settings = [formatParams(params), reference?.handle ?? null];
    return new Dataset(api, features.values.length, (slot) =>
      features.layout === 'dense'
        ? api.DatasetCreateFromMat(...denseArguments(features), ...settings, slot)
        : api.DatasetCreateFromCSR(...sparseArguments(features), ...settings, slot),
    );
  }

  /** Room for rows that are yet to be pushed, with the bins of a sample of them. */
  static fromSample(api: CApi, sample: DenseMatrix, rowCount: number, params: NativeParams): Dataset {
    const all = Int32Array.from({ length: sample.rowCount }, (_, row) => row);
    const columns = Array.from({ length: sample.size }, (_, feature) => {
      const values = sample.values.subarray(feature * sample.rowCount, (feature + 1) * sample.rowCount);
      const isStored = (value: number): boolean => !(Math.abs(value) <= ZERO);
      return { values: values.filter(isStored), rows: all.filter((row) => isStored(values[row]!)) };
    });
    const lists = [columns.map(({ values }) => values), columns.map(({ rows }) => rows)];
    const sizes = [
      sample.size,
      Int32Array.from(columns, ({ rows }) => rows.length),
      sample.rowCount,
      rowCount,
      rowCount,
    ];
    return new Dataset(api, rowCount * sample.size, (slot) =>
      api.DatasetCreateFromSampledColumn(...lists, ...sizes, formatParams(params), slot),
    );
  }

  /** Room for rows that are yet to be pushed, with the bins of others. */
  static like(api: CApi, reference: Dataset, rowCount: number, size: number): Dataset {
    return new Dataset(api, rowCount * size, (slot) => api.DatasetCreateByReference(reference.handle, rowCount, slot));
  }

  push({ values, rowCount, size }: DenseMatrix, firstRow: number): void {
    const byRow = new Float64Array(values.length);
    for (let feature = 0; feature < size; feature++) {
      for (let row = 0; row < rowCount; row++) byRow[row * size + feature] = values[feature * rowCount + row]!;
    }
    // A batch is too small to be worth waking other threads.
    this.#api.SetMaxThreads(1);
    this.#api.DatasetPushRows(this.handle, byRow, DataType.float64, rowCount, size, firstRow);
  }

  /** Call it once all rows are there. */
  describe({ labels, weights }: Targets, { names, size }: FeatureSpace): void {
    const api = this.#api;
    api.DatasetSetField(this.handle, 'label', new Float32Array(labels), labels.length, DataType.float32);
    if (weights) api.DatasetSetField(this.handle, 'weight', new Float32Array(weights), labels.length, DataType.float32);
    if (names) api.DatasetSetFeatureNames(this.handle, plainNames(names), size);
  }

  get threads(): number {
    return trainingThreads(this.#valueCount);
  }

  /** Makes boosting start from these raw scores: an array for each output. */
  startFrom(scores: readonly Float64Array[]): void {
    const all = new Float64Array(scores.length * scores[0]!.length);
    for (const [index, column] of scores.entries()) all.set(column, index * column.length);
    this.#api.DatasetSetField(this.handle, 'init_score', all, all.length, DataType.float64);
  }

  free(): void {
    this.#api.DatasetFree(this.handle);
  }
}
