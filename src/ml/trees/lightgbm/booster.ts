import type { SparseRows } from '../../../table/duckdb/kernel-call.ts';
import type { FeatureMatrix, SparseMatrix } from '../../core/features.ts';
import { type CApi, DataType, denseArguments, type Handle, output, outputText, sparseArguments } from './c-api.ts';
import type { Dataset } from './dataset.ts';
import { formatParams, type NativeParams } from './native-params.ts';
import { predictionThreads } from './threads.ts';

const PREDICTION_TYPES = { raw: 1, contributions: 3 } as const;
const ALL_ITERATIONS = [0, -1];
const ROW_COMPRESSED = 0;
const TRAINING_SET = 0;
const FIRST_VALIDATION_SET = 1;

const abandoned = new FinalizationRegistry<() => void>((free) => free());

// Apart from the class, so that the closure cannot hold the booster alive.
function releaser(api: CApi, handle: Handle): () => void {
  return () => api.BoosterFree(handle);
}

/** LightGBM's model in native memory, which goes when `free` is called or the object is collected. */
export class Booster {
  readonly #api: CApi;
  readonly #handle: Handle;
  readonly #threads: number;

  private constructor(api: CApi, handle: Handle, threads = 1) {
    this.#threads = threads;
    this.#api = api;
    this.#handle = handle;
    abandoned.register(this, releaser(api, handle), this);
  }

  /** A booster without trees. The data set must outlive it. */
  static create(api: CApi, train: Dataset, params: NativeParams): Booster {
    api.SetMaxThreads(train.threads);
    const handle = output<Handle>((slot) => api.BoosterCreate(train.handle, formatParams(params), slot));
    return new Booster(api, handle, train.threads);
  }

  static parse(api: CApi, text: string): Booster {
    const handle = output<Handle>((slot) => api.BoosterLoadModelFromString(text, [0], slot));
    return new Booster(api, handle);
  }

  get iterationCount(): number {
    return output((slot) => this.#api.BoosterGetCurrentIteration(this.#handle, slot));
  }

  /** Puts the trees of a saved booster before this one's. */
  inherit(text: string): void {
    const earlier = Booster.parse(this.#api, text);
    try {
      this.#api.BoosterMerge(this.#handle, earlier.#handle);
    } finally {
      earlier.free();
    }
  }

  validateOn(validation: Dataset): void {
    this.#api.BoosterAddValidData(this.#handle, validation.handle);
  }

  /** Adds an iteration, unless it finds no split. */
  grow(): void {
    // The limit is the whole process's, and other work may have run since the last iteration.
    this.#api.SetMaxThreads(this.#threads);
    this.#api.BoosterUpdateOneIter(this.#handle, [0]);
  }

  setLeafValue(tree: number, leaf: number, value: number): void {
    this.#api.BoosterSetLeafValue(this.#handle, tree, leaf, value);
  }

  /** The booster must have exactly one metric. */
  validationScore(): number {
    const score = new Float64Array(1);
    this.#api.BoosterGetEval(this.#handle, FIRST_VALIDATION_SET, [0], score);
    return score[0]!;
  }

  /** The raw scores of the training rows, one output after another. The booster cannot be grown or saved afterwards. */
  takeTrainingScores(): Float64Array {
    // With an objective, LightGBM would turn them into predictions.
    this.#api.BoosterResetParameter(this.#handle, 'objective=none');
    const scores = new Float64Array(
      output<number>((slot) => this.#api.BoosterGetNumPredict(this.#handle, TRAINING_SET, slot)),
    );
    this.#api.BoosterGetPredict(this.#handle, TRAINING_SET, [0], scores);
    return scores;
  }

  /** The first iterations in LightGBM's text format, without the one line that depends on the machine. */
  toText(iterationCount = this.iterationCount): string {
    const text = outputText((...buffer) =>
      this.#api.BoosterSaveModelToString(this.#handle, 0, iterationCount, 0, ...buffer),
    );
    return text.replace(/^\[num_threads: \d+\]\n/m, '');
  }

  /** Gives an array for each of the `width` numbers that LightGBM computes for a row. */
  predict(features: FeatureMatrix, type: keyof typeof PREDICTION_TYPES, width: number): Float64Array[] {
    const { rowCount } = features;
    const rows = new Float64Array(rowCount * width);
    const rest = [PREDICTION_TYPES[type], ...ALL_ITERATIONS, formatParams({}), [0], rows];
    this.#api.SetMaxThreads(predictionThreads(rowCount));
    if (features.layout === 'dense') this.#api.BoosterPredictForMat(this.#handle, ...denseArguments(features), ...rest);
    else this.#api.BoosterPredictForCSR(this.#handle, ...sparseArguments(features), ...rest);
    return Array.from({ length: width }, (_, index) =>
      new Float64Array(rowCount).map((_, row) => rows[row * width + index]!),
    );
  }

  /** A sparse matrix for each output in turn, each with `rowCount + 1` offsets from 0 and its indices in any order. */
  sparseContributions(features: SparseMatrix): SparseRows {
    const api = this.#api;
    const lengths = new BigInt64Array(2);
    const slots: [Handle | null][] = [[null], [null], [null]];
    const settings = [PREDICTION_TYPES.contributions, ...ALL_ITERATIONS, formatParams({}), ROW_COMPRESSED];
    api.SetMaxThreads(predictionThreads(features.rowCount));
    api.BoosterPredictSparseOutput(this.#handle, ...sparseArguments(features), ...settings, lengths, ...slots);
    const [offsets, indices, values] = slots.flat() as Handle[];
    const [entryCount, offsetCount] = Array.from(lengths, Number) as [number, number];
    try {
      return {
        offsets: api.copy(offsets!, 'int32_t', offsetCount) as Int32Array,
        indices: api.copy(indices!, 'int32_t', entryCount) as Int32Array,
        values: api.copy(values!, 'double', entryCount) as Float64Array,
      };
    } finally {
      api.BoosterFreePredictSparse(offsets, indices, values, DataType.int32, DataType.float64);
    }
  }

  free(): void {
    if (abandoned.unregister(this)) this.#api.BoosterFree(this.#handle);
  }
}
