import { callKernel, denseOutput } from '../../table/duckdb/kernel-call.ts';
import type { Sql } from '../../table/sql.ts';

/** A dense vector of probabilities. It is a kernel because its SQL would grow with the cube of the class count. */
export function softmax(scores: readonly Sql[]): Sql {
  return callKernel(
    {
      identity: () => 'softmax',
      output: denseOutput(scores.length),
      run(chunk) {
        const columns = scores.map((_, index) => chunk.numbers(index));
        for (let row = 0; row < chunk.rowCount; row++) {
          let largest = Number.NEGATIVE_INFINITY;
          for (const column of columns) largest = Math.max(largest, column[row]!);
          let total = 0;
          for (const column of columns) {
            column[row] = Math.exp(column[row]! - largest);
            total += column[row]!;
          }
          for (const column of columns) column[row]! /= total;
        }
        return columns;
      },
    },
    scores,
  );
}
