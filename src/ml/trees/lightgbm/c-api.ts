import { UserError } from '../../../errors/user-error.ts';
import { explainLoadFailure, findLightGbm } from '../../../native/lightgbm-library.ts';
import type { DenseMatrix, SparseMatrix } from '../../core/features.ts';

/** The address of a data set or a booster. */
export type Handle = bigint;

/** The codes of element types in c_api.h. */
export const DataType = { float32: 0, float64: 1, int32: 2 } as const;

const CSR = 'void *, int, void *, void *, int, int64_t, int64_t, int64_t';
const PREDICTION = 'int, int, int, str, _Out_ int64_t *, void *';

// Each is named LGBM_<key> in c_api.h, and returns 0 unless it failed.
const SIGNATURES = {
  DumpParamAliases: 'int64_t, _Out_ int64_t *, void *',
  SetMaxThreads: 'int',
  DatasetCreateFromMat: 'void *, int, int32_t, int32_t, int, str, void *, _Out_ void **',
  DatasetCreateFromCSR: `${CSR}, str, void *, _Out_ void **`,
  GetSampleCount: 'int32_t, str, _Out_ int *',
  SampleIndices: 'int32_t, str, void *, _Out_ int32_t *',
  DatasetCreateFromSampledColumn: 'double **, int **, int32_t, int *, int32_t, int32_t, int64_t, str, _Out_ void **',
  DatasetCreateByReference: 'void *, int64_t, _Out_ void **',
  DatasetPushRows: 'void *, void *, int, int32_t, int32_t, int32_t',
  DatasetSetField: 'void *, str, void *, int, int',
  DatasetSetFeatureNames: 'void *, const char **, int',
  DatasetFree: 'void *',
  BoosterCreate: 'void *, str, _Out_ void **',
  BoosterLoadModelFromString: 'str, _Out_ int *, _Out_ void **',
  BoosterMerge: 'void *, void *',
  BoosterAddValidData: 'void *, void *',
  BoosterUpdateOneIter: 'void *, _Out_ int *',
  BoosterGetCurrentIteration: 'void *, _Out_ int *',
  BoosterGetEval: 'void *, int, _Out_ int *, void *',
  BoosterResetParameter: 'void *, str',
  BoosterGetNumPredict: 'void *, int, _Out_ int64_t *',
  BoosterGetPredict: 'void *, int, _Out_ int64_t *, void *',
  BoosterSetLeafValue: 'void *, int, int, double',
  BoosterSaveModelToString: 'void *, int, int, int, int64_t, _Out_ int64_t *, void *',
  BoosterPredictForMat: `void *, void *, int, int32_t, int32_t, int, ${PREDICTION}`,
  BoosterPredictForCSR: `void *, ${CSR}, ${PREDICTION}`,
  BoosterPredictSparseOutput: `void *, ${CSR}, int, int, int, str, int, void *, _Out_ void **, _Out_ void **, _Out_ void **`,
  BoosterFreePredictSparse: 'void *, void *, void *, int, int',
  BoosterFree: 'void *',
} as const;

/** LightGBM's C functions, which throw where the originals return a status. */
export interface CApi extends Readonly<Record<keyof typeof SIGNATURES, (...args: unknown[]) => void>> {
  /** Copies an array out of native memory. */
  copy(address: Handle, type: 'int32_t' | 'double', length: number): Int32Array | Float64Array;
}

// Held for good: koffi unloads a library that nothing refers to, and OpenMP's threads would outlive their code.
let loading: Promise<CApi> | undefined;

function failure(reason: string): Error {
  if (reason.includes('bad_alloc')) return new Error('LightGBM ran out of memory.');
  return new UserError(`LightGBM refused: ${reason.replace(/ at \S+, line \d+ \./, '').trim()}`);
}

async function load(): Promise<CApi> {
  const [{ default: koffi }, path] = await Promise.all([import('koffi'), findLightGbm()]);
  try {
    const library = koffi.load(path);
    const lastError = library.func('str LGBM_GetLastError()');
    const functions = Object.entries(SIGNATURES).map(([name, parameters]) => {
      const call = library.func(`int LGBM_${name}(${parameters})`);
      const checked = (...args: unknown[]): void => {
        if (call(...args) !== 0) throw failure(lastError());
      };
      return [name, checked];
    });
    const copy: CApi['copy'] = (address, type, length) => koffi.decode(address, type, length);
    return { ...Object.fromEntries(functions), copy };
  } catch (error) {
    throw explainLoadFailure(path, error);
  }
}

export function loadCApi(): Promise<CApi> {
  // A failure is not remembered, so that a long-lived worker recovers once the network or the library is there.
  loading ??= load().catch((error) => {
    loading = undefined;
    throw error;
  });
  return loading;
}

/** The value that a call leaves in an output parameter. */
export function output<T>(call: (slot: [T | null]) => void): T {
  const slot: [T | null] = [null];
  call(slot);
  return slot[0]!;
}

/** The arguments by which LightGBM takes a dense matrix. The last says that it is not row-major. */
export function denseArguments({ values, rowCount, size }: DenseMatrix): unknown[] {
  return [values, DataType.float64, rowCount, size, 0];
}

export function sparseArguments({ offsets, indices, values, rowCount, size }: SparseMatrix): unknown[] {
  return [offsets, DataType.int32, indices, values, DataType.float64, rowCount + 1, values.length, size];
}

const FIRST_TEXT_BYTES = 1 << 20;

/** The text that a call writes into a buffer. It reports the length that it needs, with the closing zero. */
export function outputText(call: (capacity: number, length: [number | null], buffer: Buffer) => void): string {
  for (let capacity = FIRST_TEXT_BYTES; ; ) {
    const buffer = Buffer.allocUnsafe(capacity);
    const length = output<number>((slot) => call(capacity, slot, buffer));
    if (length <= capacity) return buffer.toString('utf8', 0, length - 1);
    capacity = length;
  }
}
