import { UserError } from '../../errors/user-error.ts';
import { describeValue } from '../../table/literal.ts';
import { placeholder } from '../../table/query/stand-ins.ts';
import { type Column, column, type Schema } from '../../table/schema.ts';
import { Sql } from '../../table/sql.ts';
import { Table } from '../../table/table.ts';
import { withOutputs } from '../memory/derived.ts';
import { Estimator } from './estimator.ts';
import type { ParamInput, ParamSpecs, ParamValues } from './param.ts';
import { registerStage } from './registry.ts';
import { blaming, SchemaNeedsRows } from './stage-error.ts';
import { Model, Transformer } from './transformer.ts';

type Output = Table | Sql | Promise<Table | Sql>;

interface Recipe<Specs extends ParamSpecs> {
  /** The name under which it is saved. Loading finds it once the module that defines it is imported. */
  readonly name: string;
  readonly params: Specs;
  /** The SQL type of each column that it adds, so that later stages can be checked before any row is read. */
  outputs?(params: ParamValues<Specs>, schema: Schema): Readonly<Record<string, string>>;
}

export interface TransformerRecipe<Specs extends ParamSpecs> extends Recipe<Specs> {
  transform(table: Table, params: ParamValues<Specs>): Output;
}

export interface EstimatorRecipe<Specs extends ParamSpecs, State> extends Recipe<Specs> {
  /** Gives the model's state, which must be data. */
  fit(table: Table, params: ParamValues<Specs>): State | Promise<State>;
  transform(table: Table, params: ParamValues<Specs>, state: State): Output;
}

async function asTable(output: Output): Promise<Table> {
  const result = await output;
  if (result instanceof Table) return result;
  if (result instanceof Sql) return Table.fromSql(result);
  throw new UserError(`transform must return a Table or an sql query, not ${describeValue(result)}.`);
}

/** The declared outputs, with DuckDB's canonical name for each type. */
async function declaredColumns<Specs extends ParamSpecs>(
  recipe: Recipe<Specs>,
  params: ParamValues<Specs>,
  schema: Schema,
): Promise<readonly Column[]> {
  if (!recipe.outputs) throw new SchemaNeedsRows();
  const columns = Object.entries(recipe.outputs(params, schema)).map(([name, sqlType]) => column(name, sqlType));
  return columns.length > 0 ? placeholder(columns).limit(0).schema() : [];
}

/** Makes the class of a transformer of your own. */
export function defineTransformer<Specs extends ParamSpecs>(
  recipe: TransformerRecipe<Specs>,
): new (
  params?: ParamInput<Specs>,
) => Transformer<Specs> {
  class Defined extends Transformer<Specs> {
    override transformSchema(schema: Schema): Promise<Schema> {
      if (!recipe.outputs) return super.transformSchema(schema);
      return blaming(this.stageName, async () => {
        this.checkColumns(schema);
        return withOutputs(schema, await declaredColumns(recipe, this.params, schema));
      });
    }

    protected apply(table: Table): Promise<Table> {
      return asTable(recipe.transform(table, this.params));
    }
  }
  registerStage(Defined, recipe.name, recipe.params);
  return Defined;
}

/** Makes the class of an estimator of your own. Its model holds what `fit` returned, as `state`. */
export function defineEstimator<Specs extends ParamSpecs, State>(
  recipe: EstimatorRecipe<Specs, State>,
): new (
  params?: ParamInput<Specs>,
) => Estimator<Specs, Model<Specs, State>> {
  class DefinedModel extends Model<Specs, State> {
    protected apply(table: Table): Promise<Table> {
      return asTable(recipe.transform(table, this.params, this.state));
    }
  }
  class Defined extends Estimator<Specs, Model<Specs, State>> {
    protected outputColumns(schema: Schema): Promise<readonly Column[]> {
      return declaredColumns(recipe, this.params, schema);
    }

    protected async learn(table: Table): Promise<Model<Specs, State>> {
      return new DefinedModel(this.params, await recipe.fit(table, this.params));
    }
  }
  registerStage(DefinedModel, `${recipe.name}Model`, recipe.params);
  registerStage(Defined, recipe.name, recipe.params);
  return Defined;
}
