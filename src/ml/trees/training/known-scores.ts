import { callKernel, denseOutput } from '../../../table/duckdb/kernel-call.ts';
import { type Sql, sql } from '../../../table/sql.ts';
import { digest } from '../../../values/digest.ts';
import type { NativeParams } from '../lightgbm/native-params.ts';

// Boosting keeps the raw score of every training row, so those rows need not go through the trees again.

/** Whether boosting's own scores are, to the last bit, those that its saved trees give. */
export function keepsExactScores({ boosting = 'gbdt', linear_tree }: NativeParams): boolean {
  // The others rescale or average their trees, and linear leaves are fitted to 32-bit values.
  return boosting === 'gbdt' && !linear_tree;
}

/** A dense vector of each row's numbers, by the row's position in the table. `identity` stands for the numbers. */
export function byPosition(identity: string, columns: readonly Float64Array[]): Sql {
  return callKernel(
    {
      identity: () => digest(['byPosition', identity]),
      output: denseOutput(columns.length),
      run(chunk) {
        const rows = chunk.numbers(0);
        return columns.map((column) => gather(column, rows));
      },
    },
    [sql`(row_number() OVER () - 1)::DOUBLE`],
  );
}

function gather(column: Float64Array, rows: Float64Array): Float64Array {
  const numbers = new Float64Array(rows.length);
  for (let index = 0; index < rows.length; index++) numbers[index] = column[rows[index]!]!;
  return numbers;
}
