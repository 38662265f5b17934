import { checkContract } from '../catalog/index.ts';
import { asTable, storing } from '../nodes/build-table.ts';
import type { ExtensionHost } from '../nodes/extension.ts';
import type { Node } from '../pipeline/node/node.ts';
import type { Scope } from '../pipeline/node/scope.ts';
import type { Table } from '../table/table.ts';
import { CatalogDataLoader } from './catalog-classes.ts';
import { checkClassSchema } from './declared-schema.ts';
import { plannedEntry, requireEntry } from './entry-name.ts';
import type { Mode } from './modes.ts';
import { configOf, type Recipe } from './recipe.ts';

export const LOADERS = {
  featurePipeline: 'feature.dataLoader',
  train: 'training.dataLoader',
  score: 'scoring.dataLoader',
} as const;

async function loadUnplanned({ loadFromCatalog }: ExtensionHost, scope: Scope, name: string): Promise<Table> {
  requireEntry(scope.session, name);
  scope.needRows();
  const table = await loadFromCatalog(scope, name);
  await checkContract(scope.entry(name), table);
  return table;
}

/**
 * Calls a mode's loader. The planner knows the entry that a loader over the catalog reads, so it can check all that
 * follows. Any other loader may talk to other systems, and is called only in its activity.
 */
export function loadNode(recipe: Recipe, mode: Mode, host: ExtensionHost): Node {
  const { session, dataSets } = host;
  const role = LOADERS[mode];
  const loader = recipe.create(role);
  const isOverCatalog = loader instanceof CatalogDataLoader;
  const isOwn = loader.load !== CatalogDataLoader.prototype.load;
  const step = { ...recipe.step(role, 'load'), cache: !isOwn };
  const planned = isOverCatalog ? plannedEntry(session, mode, loader) : undefined;
  const { tables, ...reads } = dataSets.resolve(step, planned === undefined ? [] : [planned]);
  return {
    id: role,
    stage: 'mart',
    step,
    ...reads,
    isRemote: !isOverCatalog,
    async prepare(scope) {
      if (!isOverCatalog) scope.needRows();
      const load = async (name: string): Promise<Table> =>
        name === planned ? (await tables(scope))[0]! : loadUnplanned(host, scope, name);
      const table = asTable(await loader.load(configOf(scope.params, mode), scope.context({ load })), 'load');
      await checkClassSchema(loader, role, table);
      return storing(scope, table);
    },
  };
}
