import { Worker } from 'node:worker_threads';
import { kernelModule } from '../../core/kernel-module.ts';

export interface KernelImports {
  readonly env: { readonly memory: WebAssembly.Memory };
  /** The constants of kernels/linear/problem.ts. */
  readonly problem: Readonly<Record<string, number>>;
}

export interface KernelThreads {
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
export function startThreads(imports: KernelImports, count: number): KernelThreads {
  const compiled = kernelModule('linear');
  const kernel = new WebAssembly.Instance(compiled, imports).exports as {
    runPass(withHessian: number, tileStep: number): number;
  };
  const helpers = Array.from({ length: count - 1 }, () => {
    const helper = new Worker(HELPER, { eval: true, execArgv: [], env: {}, workerData: { module: compiled, imports } });
    // One that cannot start has claimed no task, and the others do its share.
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
