import { UserError } from '../../errors/user-error.ts';
import { findColumn, type Schema } from '../../table/schema.ts';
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

/** Explains a column that a stage lacks because the stage that makes it comes later. */
export function refuseWrongOrder(stage: Stage, later: readonly Stage[], schema: Schema): void {
  const reads = [...stage.columns('input'), ...('fit' in stage ? stage.columns('fit') : [])];
  for (const name of reads.filter((input) => !findColumn(schema, input))) {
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

export async function schemaThrough(stages: readonly Stage[], input: Schema): Promise<Schema> {
  const leaves = stages.flatMap(leafStages);
  let schema = input;
  for (const [index, stage] of leaves.entries()) {
    refuseWrongOrder(stage, leaves.slice(index + 1), schema);
    schema = await stage.transformSchema(schema);
  }
  return schema;
}
