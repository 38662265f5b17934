import { Worker } from 'node:worker_threads';
import { kernelModule } from '../../core/kernel-module.ts';
import { addScaled } from '../optimize/vectors.ts';
import type { Weighting } from '../statistics.ts';
import type { Arena } from './arena.ts';
import type { DesignMatrix } from './design-matrix.ts';

interface KernelImports {
  readonly env: { readonly memory: WebAssembly.Memory };
  /** The constants of kernels/linear/problem.ts. */
  readonly problem: Readonly<Record<string, number>>;
}

interface KernelThreads {
  /** Runs every task once, and returns when all are done. */
  runPass(withHessian: boolean, tileStep: number): void;
  stop(): Promise<void>;
}

// Text rather than a file, so that it is the same from source and from a bundle.
const HELPER = `import('node:worker_threads').then(({ workerData: { module, imports } }) => {
  const kernel = new WebAssembly.Instance(module, imports).exports;
  try { kernel.serve(); } catch { kernel.abandonTask(); }
});`;

/** Starts the kernel on this thread and on `count - 1` more, which join in once they are up. */
function startThreads(imports: KernelImports, count: number): KernelThreads {
  const compiled = kernelModule('linear');
  const kernel = new WebAssembly.Instance(compiled, imports).exports as {
    runPass(withHessian: number, tileStep: number): number;
  };
  const helpers = Array.from({ length: count - 1 }, () => {
    const helper = new Worker(HELPER, { eval: true, execArgv: [], env: {}, workerData: { module: compiled, imports } });
    // A thread that cannot start has claimed no task, and the other threads do its share.
    helper.on('error', () => {}).unref();
    return helper;
  });
  return {
    runPass(withHessian, tileStep) {
      if (!kernel.runPass(Number(withHessian), tileStep)) throw new Error('a thread of the linear kernel failed.');
    },
    async stop() {
      await Promise.all(helpers.map((helper) => helper.terminate()));
    },
  };
}

/** In the order of their codes in the kernel. */
const FAMILIES = ['gaussian', 'binomial', 'multinomial'] as const;

/** What the rows are to predict. */
export interface Targets {
  readonly family: (typeof FAMILIES)[number];
  /** The number of margins that a row has: one for each class of a multinomial model, else one. */
  readonly outputs: number;
  readonly labels: Float64Array;
  /** Its weights are in the arena. */
  readonly weighting: Weighting;
}

export interface LossAt {
  readonly value: number;
  readonly gradient: Float64Array;
  readonly hessian?: Float64Array;
}

const TILE_ROWS = 256;
const MOST_TASKS = 64;
const MOST_BYTES_OF_SUMS = 64 * 2 ** 20;
/** With fewer multiplications in a pass, a fit is over before a thread has started. */
const WORK_FOR_THREADS = 1e6;

/** The weighted mean loss of the rows, by coefficients that are laid out as `outputs × width`. */
export class MeanLoss {
  readonly #design: DesignMatrix;
  readonly #outputs: number;
  readonly #totalWeight: number;
  readonly #coefficients: Float64Array;
  /** The sums of each task, as kernels/linear/task.ts lays them out. */
  readonly #sums: readonly Float64Array[];
  readonly #threads: KernelThreads;

  constructor(design: DesignMatrix, targets: Targets, arena: Arena, use: { hessian: boolean; threads: number }) {
    const { rowCount, stride } = design;
    const { outputs } = targets;
    this.#design = design;
    this.#outputs = outputs;
    this.#totalWeight = targets.weighting.total;
    this.#coefficients = arena.floats(outputs * stride).fill(0);
    const labels = arena.floats(rowCount);
    labels.set(targets.labels);

    const work = design.entryCount * outputs + (use.hessian ? hessianWork(design, outputs) : 0);
    const scratchLength = (2 * outputs + 2) * TILE_ROWS;
    const sumsLength = 1 + outputs * stride + (use.hessian ? pairsOf(outputs) * stride ** 2 : 0);
    const taskLength = Math.ceil((scratchLength + sumsLength) / 8) * 8;
    const taskCount = countTasks(rowCount, work, taskLength);
    const tasks = arena.floats(taskCount * taskLength);
    this.#sums = Array.from({ length: taskCount }, (_, task) =>
      tasks.subarray(task * taskLength + scratchLength, task * taskLength + scratchLength + sumsLength),
    );
    const problem = {
      ...design.addresses,
      family: FAMILIES.indexOf(targets.family),
      outputs,
      rowCount,
      stride,
      labels: labels.byteOffset,
      weights: targets.weighting.weights.byteOffset,
      coefficients: this.#coefficients.byteOffset,
      tileRows: TILE_ROWS,
      taskCount,
      tasks: tasks.byteOffset,
      taskBytes: taskLength * 8,
      sumsOffset: scratchLength * 8,
      control: arena.words(5).fill(0).byteOffset,
    };
    const threads = work < WORK_FOR_THREADS ? 1 : Math.min(use.threads, taskCount);
    this.#threads = startThreads({ env: { memory: arena.memory }, problem }, threads);
  }

  /** With `oneIn` above 1, it is an estimate from evenly spread blocks of rows. */
  at(x: Float64Array, withHessian: boolean, oneIn = 1): LossAt {
    const { width, stride } = this.#design;
    for (let output = 0; output < this.#outputs; output++) {
      this.#coefficients.set(x.subarray(output * width, (output + 1) * width), output * stride);
    }
    this.#threads.runPass(withHessian, oneIn);
    const total = this.#sums[0]!;
    for (const sums of this.#sums.slice(1)) addScaled(total, 1, sums, total);

    const share = oneIn / this.#totalWeight;
    const gradient = new Float64Array(x.length);
    for (let output = 0; output < this.#outputs; output++) {
      for (let column = 0; column < width; column++) {
        gradient[output * width + column] = total[1 + output * stride + column]! * share;
      }
    }
    const blocks = total.subarray(1 + this.#outputs * stride);
    return { value: total[0]! * share, gradient, hessian: withHessian ? this.#hessianOf(blocks, share) : undefined };
  }

  stop(): Promise<void> {
    return this.#threads.stop();
  }

  #hessianOf(blocks: Float64Array, share: number): Float64Array {
    const { width, stride } = this.#design;
    const size = this.#outputs * width;
    const hessian = new Float64Array(size * size);
    for (let i = 0; i < size; i++) {
      for (let j = 0; j <= i; j++) {
        const block = pairsOf(Math.floor(i / width)) + Math.floor(j / width);
        const [a, b] = [Math.max(i % width, j % width), Math.min(i % width, j % width)];
        hessian[i * size + j] = blocks[(block * stride + a) * stride + b]! * share;
        hessian[j * size + i] = hessian[i * size + j]!;
      }
    }
    return hessian;
  }
}

function pairsOf(outputs: number): number {
  return (outputs * (outputs + 1)) / 2;
}

/** About how many multiplications one Hessian takes. */
export function hessianWork({ entryCount, rowCount }: DesignMatrix, outputs: number): number {
  return (pairsOf(outputs) * entryCount ** 2) / rowCount / 2;
}

/**
 * The count depends on the data alone, so that every machine adds the same sums in the same order. A power of two
 * shares out
 * evenly, and adding up the tasks' sums must stay cheaper than making them.
 */
function countTasks(rowCount: number, work: number, taskLength: number): number {
  const most = Math.min(
    MOST_TASKS,
    rowCount / TILE_ROWS,
    work / (4 * taskLength),
    MOST_BYTES_OF_SUMS / (8 * taskLength),
  );
  return 2 ** Math.floor(Math.log2(Math.max(1, most)));
}
