import type { Estimator, ParamMap, Transformer } from '../ml/index.ts';
import type { Sql } from '../table/sql.ts';
import type { Table } from '../table/table.ts';
import type { ConfigProperties } from './config-properties.ts';

type Awaitable<T> = T | Promise<T>;

/** Columns that must be there, with their types as catalog.yml spells them, such as `{ store: 'integer' }`. */
export type DeclaredSchema = Readonly<Record<string, string>>;

export interface LoaderContext {
  /** The run's nominal time. */
  readonly runDate: Date;
  /** Reads an entry of catalog.yml, and holds it to its schema and checks. */
  load(name: string): Promise<Table>;
}

export interface SaverContext {
  /** The run's nominal time. */
  readonly runDate: Date;
  /** The same for every attempt at one write. Keep it with the rows, so that a retry adds none. */
  readonly idempotencyKey: string;
  /** Writes an entry of catalog.yml, if the table fits its schema and checks. */
  save(name: string, table: Table): Promise<void>;
}

/** Gives a mode its rows. It is called once in every run. */
export abstract class DataLoader {
  /** The columns that the loaded table must have. */
  declare readonly schema?: DeclaredSchema;
  abstract load(config: ConfigProperties, context: LoaderContext): Awaitable<Table | Sql>;
}

/** Builds features with table verbs or SQL. */
export abstract class DatasetTransformer {
  abstract transform(table: Table, config: ConfigProperties): Awaitable<Table | Sql>;
}

/** Builds features with ML stages, which are fitted anew on the rows of each run. */
export abstract class FeaturePipelineFactory<Made extends Estimator | Transformer = Estimator | Transformer> {
  abstract apply(config: ConfigProperties): Awaitable<Made>;

  /** Overrides for the params of the stages that `apply` made. */
  getParamMap?(pipeline: Made, config: ConfigProperties): Awaitable<ParamMap | undefined>;
}

/** Describes the model. */
export abstract class PipelineFactory<Made extends Estimator | Transformer = Estimator | Transformer> {
  abstract apply(config: ConfigProperties): Awaitable<Made>;

  /** Overrides for the params of the stages that `apply` made. */
  getParamMap?(pipeline: Made, config: ConfigProperties): Awaitable<ParamMap | undefined>;

  /** Stands in for `pipeline.fit(table)`. The pipeline has its overrides already. */
  train?(table: Table, pipeline: Made, config: ConfigProperties): Awaitable<Transformer>;

  /** Stands in for `model.transform(table)`. */
  score?(table: Table, model: Transformer, config: ConfigProperties): Awaitable<Table | Sql>;
}

/** Measures a trained model. */
export abstract class Evaluator {
  /** Divides the rows into those to train on and those to evaluate on. Without it, all serve for both. */
  split?(table: Table, config: ConfigProperties): Awaitable<readonly [train: Table | Sql, val: Table | Sql]>;

  abstract evaluate(table: Table, model: Transformer, config: ConfigProperties): Awaitable<Record<string, number>>;
}

/** Writes a mode's result. Once it has returned, a resume does not call it again for the same rows. */
export abstract class DataSaver {
  /** The columns that the table must have before it is saved. */
  declare readonly schema?: DeclaredSchema;
  abstract save(table: Table, config: ConfigProperties, context: SaverContext): Awaitable<void>;
}

/** Loads the catalog entry that the property `dataset_id` names. */
export class CatalogDataLoader extends DataLoader {
  /** Override it to take the entry's name from another property. */
  dataSetName(config: ConfigProperties): string {
    return config.getString('dataset_id');
  }

  async load(config: ConfigProperties, context: LoaderContext): Promise<Table> {
    return context.load(this.dataSetName(config));
  }
}

/** Saves the columns that `output_columns` lists, or else all, to the catalog entry that `output_dataset_id` names. */
export class CatalogDataSaver extends DataSaver {
  /** Override it to take the entry's name from another property. */
  dataSetName(config: ConfigProperties): string {
    return config.getString('output_dataset_id');
  }

  async save(table: Table, config: ConfigProperties, context: SaverContext): Promise<void> {
    const columns = config.getList('output_columns', []);
    await context.save(this.dataSetName(config), columns.length > 0 ? table.select(...columns) : table);
  }
}
