import type { Table } from '../table/table.ts';
import { DataLoader, DataSaver, type LoaderContext, type SaverContext } from './classes.ts';
import type { ConfigProperties } from './config-properties.ts';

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
