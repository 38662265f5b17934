import { resolveSecrets } from '../config/secrets.ts';
import { UserError } from '../errors/user-error.ts';
import { describeValue } from '../table/literal.ts';
import type { Schema } from '../table/schema.ts';
import { Table } from '../table/table.ts';
import type { DataSetContext, WriteIdentity } from './data-set.ts';
import { forDataSet, type ServiceEntry } from './entry/entry.ts';

function contextOf({ name, options, projectDir }: ServiceEntry): DataSetContext {
  return { name, options: resolveSecrets(options), projectDir };
}

/** The columns, without reading rows. Undefined where only loading can tell. */
export function describeService(entry: ServiceEntry): Promise<Schema | undefined> {
  return forDataSet(entry, async () => entry.dataSet.describeColumns?.(contextOf(entry)));
}

export function loadService(entry: ServiceEntry): Promise<Table> {
  return forDataSet(entry, async () => {
    if (!entry.dataSet.load) throw new UserError('its type has no load function, so it can only be an output.');
    const loaded = await entry.dataSet.load(contextOf(entry));
    if (loaded instanceof Table) return loaded;
    if (Array.isArray(loaded)) return Table.fromRows(loaded);
    throw new UserError(`load must return a Table or an array of rows, not ${describeValue(loaded)}.`);
  });
}

export async function saveService(entry: ServiceEntry, table: Table, write: WriteIdentity): Promise<void> {
  if (!entry.dataSet.save) throw new UserError('its type has no save function, so it can only be an input.');
  await entry.dataSet.save(table, { ...contextOf(entry), ...write });
}
