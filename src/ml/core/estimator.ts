import { AsyncLocalStorage } from 'node:async_hooks';
import { UserError } from '../../errors/user-error.ts';
import { type Column, requireColumn, type Schema } from '../../table/schema.ts';
import type { Table } from '../../table/table.ts';
import { withOutputs } from '../memory/derived.ts';
import type { FitContext, FitResult } from './fit-context.ts';
import type { ParamSpecs } from './param.ts';
import { descendFrom, overridden, type ParamMap } from './param-map.ts';
import { type AnySpecs, Stage } from './stage.ts';
import { blaming, SchemaNeedsRows } from './stage-error.ts';
import { requireTable, type Transformer } from './transformer.ts';

const refusal = new AsyncLocalStorage<string>();

/** Runs code in which any fit fails with this message. */
export function withoutFitting<T>(message: string, work: () => Promise<T>): Promise<T> {
  return refusal.run(message, work);
}

function checkFittingIsAllowed(): void {
  const message = refusal.getStore();
  if (message !== undefined) throw new UserError(message);
}

/** Learns a model from a table. */
export abstract class Estimator<
  Specs extends ParamSpecs = AnySpecs,
  Fitted extends Transformer = Transformer,
> extends Stage<Specs> {
  /** Checks the types of the inputs, and gives the columns that the model will add. */
  protected abstract outputColumns(schema: Schema): readonly Column[] | Promise<readonly Column[]>;

  /** Fits, on a table that has passed `outputColumns`. */
  protected abstract learn(table: Table, schema: Schema, context: FitContext): Promise<Fitted>;

  /** Override it where the training rows get another output than the model's, or where the fit knows theirs already. */
  protected async learnAndTransform(table: Table, schema: Schema, context: FitContext): Promise<FitResult<Fitted>> {
    return transformed(await this.learn(table, schema, context), table, context);
  }

  transformSchema(schema: Schema): Promise<Schema> {
    return blaming(this.stageName, async () => {
      this.checkColumns(schema);
      for (const name of this.columns('fit')) requireColumn(schema, name);
      return withOutputs(schema, await this.outputColumns(schema));
    });
  }

  async fit(table: Table, paramMap?: ParamMap): Promise<Fitted> {
    const stage = overridden(this, paramMap);
    const schema = await stage.#checkedSchema(table);
    return descendFrom(stage, await blaming(this.stageName, () => stage.learn(table, schema, {})));
  }

  /** Fits, and gives the output for the training and validation rows, as the next stage of a pipeline needs them. */
  async fitTransform(table: Table, context: FitContext = {}): Promise<FitResult<Fitted>> {
    const schema = await this.#checkedSchema(table);
    const result = await blaming(this.stageName, () => this.learnAndTransform(table, schema, context));
    descendFrom(this, result.model);
    return result;
  }

  async #checkedSchema(table: Table): Promise<Schema> {
    checkFittingIsAllowed();
    const schema = await requireTable(table, `${this.stageName}.fit`).schema();
    await this.transformSchema(schema).catch((error: unknown) => {
      // The fit has the rows, and checks the rest as it gets there.
      if (!(error instanceof SchemaNeedsRows)) throw error;
    });
    return schema;
  }
}

/** Fits an estimator. A transformer is its own model. */
export async function fitStage(
  stage: Estimator | Transformer,
  table: Table,
  context: FitContext,
): Promise<FitResult<Transformer>> {
  return stage instanceof Estimator ? stage.fitTransform(table, context) : transformed(stage, table, context);
}

function transformed<Fitted extends Transformer>(
  model: Fitted,
  table: Table,
  { validation }: FitContext,
): FitResult<Fitted> {
  return { model, train: model.transform(table), validation: validation && model.transform(validation) };
}
