import type { DenseMatrix } from '../../core/features.ts';
import { kernelModule } from '../../core/kernel-module.ts';
import type { Forest } from '../forest.ts';
import { compileForest, type Lane, type Step } from './program.ts';

/** The functions of kernels/forest. Arrays are passed by address. */
interface ForestKernel {
  rankValues(
    values: number,
    rowCount: number,
    lane: number,
    thresholds: number,
    firstStride: number,
    nanRank: number,
    zeroRank: number,
  ): void;
  placeCategories(values: number, rowCount: number, lane: number, firstCategory: number): void;
  addTree(steps: number, stepCount: number, leafValues: number, rowCount: number, leaves: number, scores: number): void;
}

/** So few that a block's lanes stay in the processor's first cache. */
const BLOCK_ROWS = 512;
const STEP_BYTES = 24;
const PAGE_BYTES = 65536;

/** Hands out WebAssembly memory that is never given back. */
class Arena {
  readonly memory = new WebAssembly.Memory({ initial: 1 });
  #end = 0;

  reserve(byteLength: number): number {
    const address = this.#end;
    this.#end += Math.ceil(byteLength / 16) * 16;
    const lacking = this.#end - this.memory.buffer.byteLength;
    if (lacking > 0) this.memory.grow(Math.ceil(lacking / PAGE_BYTES));
    return address;
  }

  store({ buffer, byteLength }: Uint8Array | Float64Array): number {
    const address = this.reserve(byteLength);
    new Uint8Array(this.memory.buffer).set(new Uint8Array(buffer), address);
    return address;
  }
}

/** Each step is the lane's address, `from`, `from ^ to`, whether it has a set, the rank less 128, and the set. */
function encodeSteps(steps: readonly Step[], lanes: ReadonlyMap<Lane, number>): Uint8Array {
  const bytes = new Uint8Array(steps.length * STEP_BYTES);
  const words = new Uint32Array(bytes.buffer);
  for (const [index, { lane, from, to, passes }] of steps.entries()) {
    const at = index * STEP_BYTES;
    words[at / 4] = lanes.get(lane)!;
    bytes.set(typeof passes === 'number' ? [from, from ^ to, 0, passes - 128] : [from, from ^ to, 1], at + 4);
    if (typeof passes !== 'number') words.set(passes, at / 4 + 2);
  }
  return bytes;
}

/** A function that fills a lane from a block of its feature's values. */
function laneFiller(
  kernel: ForestKernel,
  arena: Arena,
  lane: Lane,
  address: number,
): (values: number, rowCount: number) => void {
  if (lane.kind === 'category')
    return (values, rows) => kernel.placeCategories(values, rows, address, lane.firstCategory);
  const firstStride = 2 ** Math.floor(Math.log2(lane.thresholds.length));
  const padded = new Float64Array(2 * firstStride - 1).fill(Infinity);
  padded.set(lane.thresholds);
  const thresholds = arena.store(padded);
  return (values, rows) =>
    kernel.rankValues(values, rows, address, thresholds, firstStride, lane.nanRank, lane.zeroRank);
}

/** Sums each output's trees in LightGBM's order, and so to the same last bit. */
export function simdScorer(forest: Forest): (features: DenseMatrix) => Float64Array[] {
  const { outputCount } = forest;
  const programs = compileForest(forest);
  const arena = new Arena();
  const instance = new WebAssembly.Instance(kernelModule('forest'), { env: { memory: arena.memory } });
  const kernel = instance.exports as unknown as ForestKernel;

  const [values, scores, leaves] = [
    arena.reserve(BLOCK_ROWS * 8),
    arena.reserve(BLOCK_ROWS * 8),
    arena.reserve(BLOCK_ROWS),
  ];
  const used = new Set(programs.flatMap(({ steps }) => steps.map(({ lane }) => lane)));
  const addresses = new Map([...used].map((lane) => [lane, arena.reserve(BLOCK_ROWS)]));
  const lanes = [...addresses].map(([lane, address]) => ({
    feature: lane.feature,
    fill: laneFiller(kernel, arena, lane, address),
  }));
  const trees = programs.map(({ steps, leafValues }) => ({
    steps: arena.store(encodeSteps(steps, addresses)),
    stepCount: steps.length,
    leafValues: arena.store(new Float64Array(leafValues)),
  }));
  const valueBlock = new Float64Array(arena.memory.buffer, values, BLOCK_ROWS);
  const scoreBlock = new Float64Array(arena.memory.buffer, scores, BLOCK_ROWS);

  return (features) => {
    const outputs = Array.from({ length: outputCount }, () => new Float64Array(features.rowCount));
    for (let firstRow = 0; firstRow < features.rowCount; firstRow += BLOCK_ROWS) {
      const rowCount = Math.min(BLOCK_ROWS, features.rowCount - firstRow);
      for (const { feature, fill } of lanes) {
        const first = feature * features.rowCount + firstRow;
        valueBlock.set(features.values.subarray(first, first + rowCount));
        fill(values, rowCount);
      }
      for (const [index, output] of outputs.entries()) {
        scoreBlock.fill(0, 0, rowCount);
        for (let tree = index; tree < trees.length; tree += outputCount) {
          const { steps, stepCount, leafValues } = trees[tree]!;
          kernel.addTree(steps, stepCount, leafValues, rowCount, leaves, scores);
        }
        output.set(scoreBlock.subarray(0, rowCount), firstRow);
      }
    }
    return outputs;
  };
}
