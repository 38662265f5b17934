import { type DuckDBValue, LIST, listValue, VARCHAR } from '@duckdb/node-api';
import { UserError } from '../../errors/user-error.ts';
import type { Chunk } from '../../table/duckdb/chunk.ts';
import { callKernel, type SparseRows, sparseOutput, valueOutput } from '../../table/duckdb/kernel-call.ts';
import { requireColumn, type Schema } from '../../table/schema.ts';
import { type Sql, sql } from '../../table/sql.ts';
import { describeStage } from '../core/encode.ts';
import { param } from '../core/param.ts';
import type { Stage } from '../core/stage.ts';

// Reading lists of tokens, and the kernels that make and count them.

export const tokensCol = param.column('input', 'The list of tokens.');

export function requireTokens(schema: Schema, name: string): Sql {
  const { sqlType } = requireColumn(schema, name);
  if (/^VARCHAR\[\d*\]$/.test(sqlType)) return sql`${sql.id(name)}::VARCHAR[]`;
  throw new UserError(`"${name}" must hold lists of texts, but is ${sqlType}. Split a text with Tokenizer first.`);
}

/** Runs a stage's function on each row's value, for a list of tokens. A null stays null. */
export function mapToTokens<Input>(stage: Stage, input: Sql, tokensOf: (value: Input) => readonly string[]): Sql {
  const run = (chunk: Chunk): DuckDBValue[] =>
    chunk.values(0).map((value) => (value === null ? null : listValue(tokensOf(value as Input))));
  return callKernel({ identity: () => describeStage(stage).digest, output: valueOutput(LIST(VARCHAR)), run }, [input]);
}

export const termCountParams = {
  inputCol: tokensCol,
  outputCol: param.column('output', 'The sparse vector of counts.'),
  binary: param.boolean('Gives 1 in place of each count.').default(false),
};

interface Counting {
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
