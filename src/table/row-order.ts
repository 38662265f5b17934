import { isUnrepeatable, lineageOf } from './compile.ts';
import type { Query, Relation } from './relation.ts';

/** Whatever may reorder rows. A name or a text that only looks like one of these costs an optimisation, and no more. */
const REORDERS = /\b(join|group|order|distinct|union|intersect|except|over|qualify|in|(un)?pivot|unnest|summarize)\b/i;

function readsOneTableInOrder({ parts }: Query): boolean {
  const code = parts.map((part) => (part.kind === 'code' ? part.text : part.kind === 'table' ? '\0' : ' ? ')).join('');
  const counts = [/\bselect\b/gi, /\0/g].map((pattern) => code.match(pattern)?.length);
  return counts.every((count) => count === 1) && /\bfrom\s*\0\s*($|where\b)/i.test(code) && !REORDERS.test(code);
}

/** Whether a table only computes and filters the rows of a stored one, and so has the same order at every reading. */
export async function hasFixedOrder(relation: Relation): Promise<boolean> {
  const { steps } = await lineageOf(relation);
  return steps.every((step) =>
    step.kind === 'scan' ? step.isStored === true : readsOneTableInOrder(step) && !isUnrepeatable(step),
  );
}
