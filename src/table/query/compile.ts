import { digest } from '../../values/digest.ts';
import type { Kernel } from '../duckdb/kernel.ts';
import { openCall } from '../duckdb/kernel-registry.ts';
import { quoteName } from '../literal.ts';
import type { Schema } from '../schema.ts';
import { asSelect, type Query, type Relation, resolveRelation, type Scan } from './relation.ts';
import { whyUnrepeatable } from './repeatable.ts';
import { neededColumns } from './used-columns.ts';

/** A relation and all that it reads, each once, inputs first. */
export interface Lineage {
  readonly steps: readonly (Query | Scan)[];
  readonly inputsOf: ReadonlyMap<Query | Scan, readonly (Query | Scan)[]>;
  readonly kernels: readonly Kernel[];
}

/** `replace` may give another relation for a query, whose inputs are then not visited. */
export async function lineageOf(
  root: Relation,
  replace?: (query: Query) => Promise<Relation> | Relation | undefined,
): Promise<Lineage> {
  const inputsOf = new Map<Query | Scan, (Query | Scan)[]>();
  const kernels = new Set<Kernel>();
  async function visit(relation: Relation): Promise<Query | Scan> {
    const step = await resolveRelation(relation);
    if (inputsOf.has(step)) return step;
    const other = step.kind === 'query' && (await replace?.(step));
    if (other) return visit(other);
    const inputs: (Query | Scan)[] = [];
    for (const part of step.kind === 'query' ? step.parts : []) {
      if (part.kind === 'table') inputs.push(await visit(part.relation));
      if (part.kind === 'kernel') kernels.add(part.kernel);
    }
    inputsOf.set(step, inputs);
    return step;
  }
  await visit(root);
  return { steps: [...inputsOf.keys()], inputsOf, kernels: [...kernels] };
}

function stepName(index: number): string {
  return `cairnml_${index}`;
}

/** Whether a step may bring in a column of 32-bit numbers. */
function mayHoldFloats(step: Query | Scan): boolean {
  if (step.kind === 'scan') return step.schema?.some(({ sqlType }) => sqlType.includes('FLOAT')) ?? true;
  return step.parts.some((part) => part.kind === 'code' && /\b(float4?|real|read_\w+)\b/i.test(part.text));
}

async function render(
  { steps, inputsOf }: Lineage,
  formatScan: (scan: Scan) => string,
  formatKernel: (kernel: Kernel) => string | Promise<string>,
): Promise<string[]> {
  const bodies: string[] = [];
  const hasFloats = steps.some(mayHoldFloats);
  for (const step of steps) {
    if (step.kind === 'scan') {
      bodies.push(formatScan(step));
      continue;
    }
    const inputs = inputsOf.get(step)!.values();
    let body = '';
    for (const part of step.parts) {
      if (part.kind === 'table') body += ` ${stepName(steps.indexOf(inputs.next().value!))}`;
      else if (part.kind === 'kernel') body += await formatKernel(part.kernel);
      else body += (hasFloats && part.kind === 'quoted' && part.besideFloats) || part.text;
    }
    bodies.push(asSelect(body));
  }
  return bodies;
}

export interface Compiled {
  /** The whole query. */
  readonly text: string;
  /** A query for the last step's column names, before DuckDB renames those that repeat. */
  readonly describe: string;
}

function narrow(step: Query | Scan, body: string, columns: Schema | undefined): string {
  if (!columns) return body;
  if (step.kind === 'scan' && step.queryFor) return step.queryFor(columns);
  return `SELECT ${columns.map(({ name }) => quoteName(name)).join(', ')} FROM (${body}\n)`;
}

/** One statement, with a common table expression for each step, so that DuckDB optimises across them. */
export async function compile(lineage: Lineage): Promise<Compiled> {
  const needed = await neededColumns(lineage.inputsOf);
  const bodies = (await render(lineage, (scan) => scan.query, openCall)).map((body, index) =>
    narrow(lineage.steps[index]!, body, needed.get(lineage.steps[index]!)),
  );
  const reads = [...lineage.inputsOf.values()].flat();
  const definitions = await Promise.all(
    lineage.steps.map(async (step, index) => {
      // Two readers of a random step must see the same rows. Every other step streams.
      const isShared = reads.indexOf(step) !== reads.lastIndexOf(step);
      const isKept = isShared && (await whyUnrepeatable((await lineageOf(step)).steps));
      return `${stepName(index)} AS ${isKept ? '' : 'NOT '}MATERIALIZED (\n${bodies[index]}\n)`;
    }),
  );
  const prelude = `WITH ${definitions.join(',\n')}\n`;
  return {
    text: `${prelude}SELECT * FROM ${stepName(bodies.length - 1)}`,
    describe: `${prelude}SELECT column_name FROM (DESCRIBE ${bodies.at(-1)}\n)`,
  };
}

export interface Fingerprint {
  /** Equal for two tables that run the same SQL on the same rows. */
  readonly digest: string;
  /** Some rows come from code that the digest does not cover. */
  readonly opaque: boolean;
  /** The same SQL may give other rows next time, as with `now()` or `random()`. */
  readonly unrepeatable: boolean;
  /** Why, such as `calls now()`. */
  readonly cause?: string;
}

export async function fingerprintOf(relation: Relation): Promise<Fingerprint> {
  const lineage = await lineageOf(relation);
  const { steps, kernels } = lineage;
  const bodies = await render(
    lineage,
    (scan) => `scan ${scan.identity}`,
    (kernel) => `kernel(${kernel.identity?.()}`,
  );
  const cause = await whyUnrepeatable(steps);
  return {
    digest: digest([bodies, steps.map((step) => (step.kind === 'query' ? step.meta : step.schema))]),
    opaque: steps.some((step) => step.kind === 'scan' && !step.identity) || kernels.some(({ identity }) => !identity),
    unrepeatable: cause !== undefined,
    cause,
  };
}
