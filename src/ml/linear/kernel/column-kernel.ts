import { kernelModule } from '../../core/kernel-module.ts';
import type { ColumnPasses } from '../statistics.ts';
import type { Arena } from './arena.ts';

/** The functions of kernels/columns. Arrays are passed by address. */
interface Exports {
  firstPass(values: number, weights: number, bytes: number, share: number, results: number): void;
  secondPass(values: number, weights: number, bytes: number, mean: number, unit: number, results: number): void;
  standardize(values: number, bytes: number, center: number, factor: number): void;
}

/** Works on arrays that lie in one arena. */
export class ColumnKernel implements ColumnPasses {
  readonly #exports: Exports;
  readonly #results: Float64Array;

  constructor(arena: Arena) {
    const instance = new WebAssembly.Instance(kernelModule('columns'), { env: { memory: arena.memory } });
    this.#exports = instance.exports as unknown as Exports;
    this.#results = arena.floats(2);
  }

  firstPass({ byteOffset, byteLength }: Float64Array, weights: Float64Array, share: number): [number, number] {
    this.#exports.firstPass(byteOffset, weights.byteOffset, byteLength, share, this.#results.byteOffset);
    return [this.#results[0]!, this.#results[1]!];
  }

  secondPass(
    { byteOffset, byteLength }: Float64Array,
    weights: Float64Array,
    mean: number,
    unit: number,
  ): [number, number] {
    this.#exports.secondPass(byteOffset, weights.byteOffset, byteLength, mean, unit, this.#results.byteOffset);
    return [this.#results[0]!, this.#results[1]!];
  }

  standardize({ byteOffset, byteLength }: Float64Array, center: number, scale: number): void {
    this.#exports.standardize(byteOffset, byteLength, center, 1 / scale);
  }
}
