import type { Schema } from '../../table/schema.ts';
import type { Table } from '../../table/table.ts';
import { param } from './param.ts';
import { registerBuiltIn } from './registry.ts';
import { refuseRepeatedStages, runStages, schemaThrough } from './stage-list.ts';
import { Model, Transformer } from './transformer.ts';

const params = {
  stages: param.custom<readonly Transformer[]>(
    'The stages, in the order in which they run.',
    'a list of transformers and fitted models',
    (value) => Array.isArray(value) && value.every((stage) => stage instanceof Transformer),
  ),
};

/** A fitted pipeline, which runs its stages in turn. */
export class PipelineModel<const Stages extends readonly Transformer[] = readonly Transformer[]> extends Model<
  typeof params,
  undefined
> {
  static {
    registerBuiltIn(PipelineModel, 'PipelineModel', params);
  }

  constructor(given: { readonly stages: Stages }) {
    super(given, undefined);
  }

  get stages(): Stages {
    return this.params.stages as Stages;
  }

  protected override checkParams(): void {
    refuseRepeatedStages(this.stages);
  }

  override transformSchema(schema: Schema): Promise<Schema> {
    return schemaThrough(this.stages, schema);
  }

  protected apply(input: Table): Promise<Table> {
    return runStages(this.stages, input, schemaOf, (stage, table) => stage.transform(table));
  }

  override async audit(input: Table): Promise<void> {
    await runStages(this.stages, input, schemaOf, async (stage, table) => {
      await stage.audit(table);
      return stage.transform(table);
    });
  }
}

function schemaOf(table: Table): Promise<Schema> {
  return table.schema();
}
