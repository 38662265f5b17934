import { digest } from '../../values/digest.ts';
import { foldName, type Schema } from '../schema.ts';
import { repeatableFunctions } from './function-catalog.ts';
import { INPUT, parseQuery, type Traits, traitsOfTree } from './parse-tree.ts';
import { asSelect, type Query, resolveRelation, type Scan } from './relation.ts';

const MOST_TEXTS = 2000;

const byStep = new WeakMap<Query, Promise<Traits>>();
// Each split, fold and trial builds the same queries anew.
const byText = new Map<string, Promise<Traits>>();

function parseOnce({ parts }: Query): Promise<Traits> {
  let inputs = 0;
  const pieces = parts.map((part) => {
    if (part.kind === 'table') return ` ${INPUT}${inputs++}`;
    return part.kind === 'kernel' ? 'hash(0' : part.text;
  });
  const text = asSelect(pieces.join(''));
  const key = digest(text);
  if (byText.size >= MOST_TEXTS) byText.clear();
  if (!byText.has(key)) byText.set(key, parseQuery(text).then(traitsOfTree));
  return byText.get(key)!;
}

async function vouchedTraits({ parts, rowWise }: Query): Promise<Traits> {
  const quoted = parts.flatMap((part) => (part.kind === 'quoted' && part.text.startsWith('"') ? part.text : []));
  const names = new Set(quoted.map((text) => foldName(text.slice(1, -1).replaceAll('""', '"'))));
  return { functions: [], clockWords: [], keepsOrder: true, columnUse: { names, passesRest: rowWise === 'adds' } };
}

export function traitsOf(query: Query): Promise<Traits> {
  if (!byStep.has(query)) byStep.set(query, query.rowWise ? vouchedTraits(query) : parseOnce(query));
  return byStep.get(query)!;
}

/** The columns of the steps that have been bound. They tell a column named `localtime` from the clock. */
export const boundSchemas = new WeakMap<Query | Scan, Schema>();

async function hasColumn(query: Query, inputs: readonly number[], name: string): Promise<boolean> {
  const relations = query.parts.flatMap((part) => (part.kind === 'table' ? [part.relation] : []));
  const steps = await Promise.all(relations.filter((_, index) => inputs.includes(index)).map(resolveRelation));
  const schemas = steps.map((step) => (step.kind === 'scan' && step.schema) || boundSchemas.get(step));
  return schemas.some((schema) => schema?.some((column) => foldName(column.name) === name));
}

async function causeOf(query: Query): Promise<string | undefined> {
  const [{ cause, functions, clockWords }, repeatable] = await Promise.all([traitsOf(query), repeatableFunctions()]);
  if (cause) return cause;
  const call = functions.find((name) => !repeatable.has(name));
  if (call) return `calls ${call}()`;
  for (const { word, inputs } of clockWords) if (!(await hasColumn(query, inputs, word))) return `reads ${word}`;
  return undefined;
}

/** Why these steps may give other rows next time, such as `calls now()`. Undefined only if they surely do not. */
export async function whyUnrepeatable(steps: readonly (Query | Scan)[]): Promise<string | undefined> {
  const causes = await Promise.all(steps.map((step) => (step.kind === 'query' ? causeOf(step) : undefined)));
  return causes.find((cause) => cause !== undefined);
}
