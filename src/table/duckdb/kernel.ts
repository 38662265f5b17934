import type { DuckDBType } from '@duckdb/node-api';
import type { Vector } from '@duckdb/node-bindings';
import type { Chunk } from './chunk.ts';

/** How a kernel's results reach DuckDB. */
export interface KernelOutput<Result> {
  readonly type: DuckDBType;
  write(result: Result, target: Vector, rowCount: number): void;
}

/** TypeScript or native code that runs inside a query, a chunk at a time, so its results stream beside their rows. */
export interface Kernel<Result = unknown> {
  /** Stands for what the kernel computes in a fingerprint. Leave it out for code that cannot be seen into. */
  readonly identity?: () => string;
  readonly output: KernelOutput<Result>;
  /** Gets one column for each argument of the call, and gives a result for every row. */
  run(chunk: Chunk): Result;
}
