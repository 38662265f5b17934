import { foldName, type Schema } from '../schema.ts';
import type { Query, Scan } from './relation.ts';
import { boundSchemas, traitsOf } from './repeatable.ts';

// DuckDB takes about 10 µs for each column of each step to plan a query, and quadratic time to drop the unused ones.
// So it is shown only the columns of a wide table that a query can use.

/** The types of about 60 columns, or of a vector of 30 numbers. */
const WIDE_TYPE_TEXT = 400;

const widthOf = (schema: Schema): number => schema.reduce((sum, { sqlType }) => sum + sqlType.length, 0);

export function isWide(schema: Schema | undefined): schema is Schema {
  return schema !== undefined && widthOf(schema) > WIDE_TYPE_TEXT;
}

type Step = Query | Scan;

const schemaOf = (step: Step): Schema | undefined => step.schema ?? boundSchemas.get(step);

/** For each wide step, the columns that later steps need, where that is less than half. Inputs come first in `inputsOf`. */
export async function neededColumns(inputsOf: ReadonlyMap<Step, readonly Step[]>): Promise<Map<Step, Schema>> {
  const steps = [...inputsOf.keys()];
  const narrowed = new Map<Step, Schema>();
  if (!steps.slice(0, -1).some((step) => isWide(schemaOf(step)))) return narrowed;
  // The sets of names that a step's readers mention, or undefined once a reader needs every column.
  const needs = new Map<Step, Set<ReadonlySet<string>> | undefined>(
    steps.slice(0, -1).map((step) => [step, new Set()]),
  );
  for (const step of steps.reverse()) {
    const [own, schema] = [needs.get(step), schemaOf(step)];
    const use = step.kind === 'query' ? (await traitsOf(step)).columnUse : undefined;
    const passed = use?.passesRest ? own : [];
    for (const input of inputsOf.get(step)!)
      needs.set(input, use && passed && needs.get(input) && new Set([...needs.get(input)!, ...passed, use.names]));
    if (!own || use?.passesRest || !isWide(schema)) continue;
    const mentions = [...own];
    const isNeeded = schema.map(({ name }) => foldName(name)).map((name) => mentions.some((names) => names.has(name)));
    // One more column keeps a `* EXCLUDE` from being empty.
    const spare = isNeeded.findIndex((needed, at) => !needed && schema[at]!.type !== 'vector');
    const kept = schema.filter((_, at) => isNeeded[at] || at === (spare < 0 ? isNeeded.indexOf(false) : spare));
    if (widthOf(kept) * 2 < widthOf(schema)) narrowed.set(step, kept);
  }
  return narrowed;
}
