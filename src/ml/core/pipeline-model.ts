import type { Schema } from '../../table/schema.ts';
import type { Table } from '../../table/table.ts';
import { param } from './param.ts';
import { registerBuiltIn } from './registry.ts';
import { leafStages, refuseRepeatedStages, refuseWrongOrder, schemaThrough } from './stage-list.ts';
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

  protected async apply(input: Table): Promise<Table> {
    const leaves = leafStages(this) as Transformer[];
    let table = input;
    for (const [index, stage] of leaves.entries()) {
      refuseWrongOrder(stage, leaves.slice(index + 1), await table.schema());
      table = stage.transform(table);
    }
    return table;
  }

  override async audit(input: Table): Promise<void> {
    let table = input;
    for (const stage of this.stages) {
      await stage.audit(table);
      table = stage.transform(table);
    }
  }
}
