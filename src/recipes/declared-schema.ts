import { parseContract } from '../catalog/entry/options.ts';
import { checkDeclaredSchema } from '../catalog/index.ts';
import type { Table } from '../table/table.ts';
import type { DataLoader, DataSaver } from './classes.ts';

/** Holds a table to the schema that a loader or saver declares, if it does. */
export async function checkClassSchema({ schema }: DataLoader | DataSaver, name: string, table: Table): Promise<void> {
  if (schema) checkDeclaredSchema({ name, contract: parseContract({ schema }) }, await table.schema());
}
