import type { TrainingData } from '../../core/training-data.ts';
import { type CApi, DataType, denseArguments, type Handle, output, sparseArguments } from './c-api.ts';
import { formatParams, type NativeParams } from './native-params.ts';
import { trainingThreads } from './threads.ts';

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

  /** With a `reference`, the rows get its bins. */
  constructor(api: CApi, data: TrainingData, params: NativeParams, reference?: Dataset) {
    const { features, labels, weights, space } = data;
    const settings = [formatParams(params), reference?.handle ?? null];
    this.#api = api;
    this.#valueCount = features.values.length;
    api.SetMaxThreads(this.threads);
    this.handle = output((slot) =>
      features.layout === 'dense'
        ? api.DatasetCreateFromMat(...denseArguments(features), ...settings, slot)
        : api.DatasetCreateFromCSR(...sparseArguments(features), ...settings, slot),
    );
    try {
      api.DatasetSetField(this.handle, 'label', new Float32Array(labels), labels.length, DataType.float32);
      if (weights)
        api.DatasetSetField(this.handle, 'weight', new Float32Array(weights), labels.length, DataType.float32);
      if (space.names) api.DatasetSetFeatureNames(this.handle, plainNames(space.names), space.size);
    } catch (error) {
      this.free();
      throw error;
    }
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
