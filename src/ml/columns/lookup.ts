import { VARCHAR } from '@duckdb/node-api';
import type { Chunk } from '../../table/duckdb/chunk.ts';
import { callKernel, denseOutput, valueOutput } from '../../table/duckdb/kernel-call.ts';
import { quoteText } from '../../table/literal.ts';
import { Sql, sql } from '../../table/sql.ts';
import { denseItem } from '../../table/vector.ts';
import { digest } from '../../values/digest.ts';

// A short list is fastest inside the query. A long one would be parsed again for each later step, so a kernel holds it.
const MOST_INLINE = 1000;

function numberKernel(identity: unknown, argument: Sql, run: (chunk: Chunk) => Float64Array): Sql {
  const kernel = { identity: () => digest(identity), output: denseOutput(1), run: (chunk: Chunk) => [run(chunk)] };
  return sql`nullif(${denseItem(callKernel(kernel, [argument]), 0)}, ${Number.NaN})`;
}

const positions = new WeakMap<readonly string[], ReadonlyMap<string | null, number>>();

/** The position of each label. */
export function positionsOf(labels: readonly string[]): ReadonlyMap<string | null, number> {
  if (!positions.has(labels)) positions.set(labels, new Map(labels.map((label, index) => [label, index])));
  return positions.get(labels)!;
}

/** The position of a text among the labels, as a DOUBLE, or null. */
export function indexOfText(labels: readonly string[], text: Sql): Sql {
  if (labels.length > 0 && labels.length <= MOST_INLINE && !labels.some((label) => label.includes('\0'))) {
    const members = new Sql([{ kind: 'quoted', text: labels.map(quoteText).join(', ') }]);
    return sql`enum_code(try_cast(${text} AS ENUM(${members})))::DOUBLE`;
  }
  return numberKernel(['indexOfText', labels], text, (chunk) =>
    Float64Array.from(chunk.texts(0), (label) => positionsOf(labels).get(label) ?? Number.NaN),
  );
}

/** Whether a DOUBLE is one of 0, 1 … count - 1. It is false for null. */
export function isIndex(index: Sql, count: number): Sql {
  return sql`coalesce(${index} >= 0 AND ${index} < ${count} AND ${index} = floor(${index}), false)`;
}

function inlineItem(items: readonly unknown[], type: Sql, index: Sql): Sql {
  return sql`(${items}::${type}[])[CASE WHEN ${isIndex(index, items.length)} THEN ${index}::INTEGER + 1 END]`;
}

/** The number at a DOUBLE index, or null where there is none. */
export function numberAt(numbers: readonly number[], index: Sql): Sql {
  if (numbers.length <= MOST_INLINE) return inlineItem(numbers, sql`DOUBLE`, index);
  return numberKernel(['numberAt', numbers], index, (chunk) => chunk.numbers(0).map((at) => numbers[at] ?? Number.NaN));
}

/** The text at a DOUBLE index, or null where there is none. */
export function textAt(texts: readonly string[], index: Sql): Sql {
  if (texts.length <= MOST_INLINE) return inlineItem(texts, sql`VARCHAR`, index);
  return callKernel(
    {
      identity: () => digest(['textAt', texts]),
      output: valueOutput(VARCHAR),
      run: (chunk) => Array.from(chunk.numbers(0), (at) => texts[at] ?? null),
    },
    [index],
  );
}
