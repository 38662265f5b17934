import type { Chunk } from '../../table/duckdb/chunk.ts';
import { callKernel, type SparseRows, sparseOutput } from '../../table/duckdb/kernel-call.ts';
import type { Sql } from '../../table/sql.ts';
import { describeStage } from '../core/encode.ts';
import { param } from '../core/param.ts';
import type { Stage } from '../core/stage.ts';
import { tokensCol } from './text-column.ts';

export const termCountParams = {
  inputCol: tokensCol,
  outputCol: param.column('output', 'The sparse vector of counts.'),
  binary: param.boolean('Gives 1 in place of each count.').default(false),
};

export interface Counting {
  /** A term's feature, if it has one. */
  indexOf(term: string): number | undefined;
  /** The least count that is kept, in a row of this many tokens. */
  minCount?(tokenCount: number): number;
}

/** A sparse vector of how often each feature's terms occur. A null list has none. */
export function termCounts(stage: Stage<typeof termCountParams>, tokens: Sql, { indexOf, minCount }: Counting): Sql {
  const run = (chunk: Chunk): SparseRows => {
    const offsets = new Int32Array(chunk.rowCount + 1);
    const [indices, values]: [number[], number[]] = [[], []];
    for (const [row, terms] of (chunk.values(0) as ((string | null)[] | null)[]).entries()) {
      const counts = new Map<number, number>();
      for (const term of terms ?? []) {
        const index = term === null ? undefined : indexOf(term);
        if (index !== undefined) counts.set(index, (counts.get(index) ?? 0) + 1);
      }
      const least = minCount?.(terms?.length ?? 0) ?? 1;
      for (const index of Int32Array.from(counts.keys()).sort()) {
        if (counts.get(index)! < least) continue;
        indices.push(index);
        values.push(stage.params.binary ? 1 : counts.get(index)!);
      }
      offsets[row + 1] = indices.length;
    }
    return { offsets, indices: new Int32Array(indices), values: new Float64Array(values) };
  };
  return callKernel({ identity: () => describeStage(stage).digest, output: sparseOutput, run }, [tokens]);
}
