import { UserError } from '../errors/user-error.ts';
import { Estimator, param, registerStage, type Stage, Transformer } from '../ml/index.ts';
import type { MlStage } from '../nodes/model/ml-stage.ts';
import { describeValue } from '../table/literal.ts';
import type { Schema } from '../table/schema.ts';
import type { Table } from '../table/table.ts';

const params = {
  stages: param.custom<readonly Stage[]>('The pipeline that is checked.', 'a list of stages', Array.isArray),
};

/** An estimator that is checked as a factory's pipeline, but fitted by the factory's own `train`. */
export class OwnTraining extends Estimator<typeof params> {
  static {
    // Not as a built-in stage, so that the recipe's code counts for the model's key.
    registerStage(OwnTraining, 'PipelineFactory.train', params);
  }

  readonly stages: readonly [MlStage];
  readonly #train: (table: Table) => unknown;

  constructor(pipeline: MlStage, train: (table: Table) => unknown) {
    super({ stages: [pipeline] });
    this.stages = [pipeline];
    this.#train = train;
  }

  protected outputColumns(schema: Schema): Promise<Schema> {
    return this.stages[0].transformSchema(schema);
  }

  protected async learn(table: Table): Promise<Transformer> {
    const model = await this.#train(table);
    if (model instanceof Transformer) return model;
    throw new UserError(`it must return a fitted model, as pipeline.fit(table) does, not ${describeValue(model)}.`);
  }
}
