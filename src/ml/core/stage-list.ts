import { messageOf, UserError } from '../../errors/user-error.ts';
import { type Column, findColumn, type Schema } from '../../table/schema.ts';
import { SPARSE_INDICES, vectorSqlType } from '../../table/vector.ts';
import type { Stage } from './stage.ts';

/** The stages inside a pipeline, at any depth and in order, or else the stage itself. */
export function leafStages(stage: Stage): Stage[] {
  return 'stages' in stage ? (stage.stages as readonly Stage[]).flatMap(leafStages) : [stage];
}

export function refuseRepeatedStages(stages: readonly Stage[]): void {
  const leaves = stages.flatMap(leafStages);
  const repeated = leaves.find((stage, index) => leaves.indexOf(stage) !== index);
  if (!repeated) return;
  throw new UserError(`${repeated.uid} stands in the pipeline twice. Make a second instance, as withParams does.`);
}

function columnsRead(stage: Stage): string[] {
  return [...stage.columns('input'), ...('fit' in stage ? stage.columns('fit') : [])];
}

/** Explains a column that a stage lacks because the stage that makes it comes later. */
function refuseWrongOrder(stage: Stage, later: readonly Stage[], schema: Schema): void {
  for (const name of columnsRead(stage).filter((input) => !findColumn(schema, input))) {
    const producer = later.find(
      (other) => other.columns('output').includes(name) && !other.columns('input').includes(name),
    );
    if (!producer) continue;
    throw new UserError(
      `${stage.stageName} reads "${name}", which ${producer.stageName} makes only later. ` +
        `Move ${producer.stageName} before ${stage.stageName}.`,
    );
  }
}

/** Whether a stage can be skipped: it only prepares the label for finished fits, and the table has no label. */
function isIdle(stage: Stage, later: readonly Stage[], schema: Schema): boolean {
  const [inputs, outputs] = [stage.columns('input'), stage.columns('output')];
  if (outputs.length === 0 || inputs.length === 0 || inputs.some((name) => findColumn(schema, name))) return false;
  const needed = later.flatMap(columnsRead);
  const labels = later.flatMap((other) => other.columns('fit'));
  return outputs.every((name) => labels.includes(name) && !needed.includes(name));
}

/** Passes a value, such as a table, through the stages in turn. */
export async function runStages<Leaf extends Stage, Value>(
  stages: readonly Leaf[],
  input: Value,
  schemaOf: (value: Value) => Schema | Promise<Schema>,
  run: (stage: Leaf, value: Value) => Value | Promise<Value>,
): Promise<Value> {
  const leaves = stages.flatMap(leafStages) as Leaf[];
  let value = input;
  for (const [index, stage] of leaves.entries()) {
    const [later, schema] = [leaves.slice(index + 1), await schemaOf(value)];
    if (isIdle(stage, later, schema)) continue;
    refuseWrongOrder(stage, later, schema);
    value = await run(stage, value);
  }
  return value;
}

const MISSING_ITEM = /Could not find key "#(\d+)"/;

/** Before a fit, a vector of unknown size has one item. It gets more for a stage that reads them, as in `p."#1"`. */
export async function schemaAfter(stage: Stage, schema: Schema): Promise<Schema> {
  try {
    return await stage.transformSchema(schema);
  } catch (error) {
    const size = Number(MISSING_ITEM.exec(messageOf(error))?.[1]) + 1;
    const isShort = ({ meta, sqlType }: Column): boolean =>
      meta?.isUnsized === true && !sqlType.includes(SPARSE_INDICES) && sqlType.split(',').length < size;
    if (!schema.some(isShort)) throw error;
    const sqlType = vectorSqlType({ layout: 'dense', size });
    return schemaAfter(
      stage,
      schema.map((column) => (isShort(column) ? { ...column, sqlType } : column)),
    );
  }
}

export function schemaThrough(stages: readonly Stage[], input: Schema): Promise<Schema> {
  return runStages(stages, input, (schema) => schema, schemaAfter);
}
