import { type DuckDBValue, LIST, listValue, VARCHAR } from '@duckdb/node-api';
import type { Chunk } from '../../table/duckdb/chunk.ts';
import { callKernel, valueOutput } from '../../table/duckdb/kernel-call.ts';
import type { Sql } from '../../table/sql.ts';
import { describeStage } from '../core/encode.ts';
import type { Stage } from '../core/stage.ts';

/** Runs a stage's function on each row's value, for a list of tokens. A null stays null. */
export function mapToTokens<Input>(stage: Stage, input: Sql, tokensOf: (value: Input) => readonly string[]): Sql {
  const run = (chunk: Chunk): DuckDBValue[] =>
    chunk.values(0).map((value) => (value === null ? null : listValue(tokensOf(value as Input))));
  return callKernel({ identity: () => describeStage(stage).digest, output: valueOutput(LIST(VARCHAR)), run }, [input]);
}
