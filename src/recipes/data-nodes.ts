import { parseContract } from '../catalog/entry/options.ts';
import { checkContract, checkDeclaredSchema } from '../catalog/index.ts';
import { unknownName } from '../errors/user-error.ts';
import { asTable, storing } from '../nodes/build-table.ts';
import type { ExtensionHost } from '../nodes/extension.ts';
import { saveEntry } from '../nodes/tables/catalog-nodes.ts';
import { catalogId } from '../nodes/tables/ids.ts';
import type { Node } from '../pipeline/node/node.ts';
import type { Scope } from '../pipeline/node/scope.ts';
import type { Session } from '../pipeline/session.ts';
import type { Table } from '../table/table.ts';
import { digest } from '../values/digest.ts';
import { CatalogDataLoader, CatalogDataSaver, type DataLoader, type DataSaver, type SaverContext } from './classes.ts';
import type { ConfigProperties } from './config-properties.ts';
import { MODES, type Mode } from './modes.ts';
import { configOf, type Recipe } from './recipe.ts';

/** Properties can come from outside, so they name entries of the catalog and never paths. */
function requireEntry({ settings: { config } }: Session, name: string): string {
  if (Object.hasOwn(config.catalog, name)) return name;
  throw unknownName('catalog entry', name, Object.keys(config.catalog));
}

/** The entry that a `CatalogDataLoader` or `CatalogDataSaver` will use. A wrong name is reported when the class is called. */
function plannedEntry(
  session: Session,
  mode: Mode,
  user: { dataSetName(config: ConfigProperties): string },
): string | undefined {
  const params = session.params.view(() => {});
  try {
    return requireEntry(session, user.dataSetName(configOf(params, mode)));
  } catch {
    return undefined;
  }
}

/** Holds a table to the schema that a loader or saver declares, if it does. */
async function checkClassSchema({ schema }: DataLoader | DataSaver, name: string, table: Table): Promise<void> {
  if (schema) checkDeclaredSchema({ name, contract: parseContract({ schema }) }, await table.schema());
}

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

export const SAVERS = { featurePipeline: 'feature.dataSaver', score: 'scoring.dataSaver' } as const;

/** Checks the columns of what would be saved, and writes nothing. */
function dryRunSaver(scope: Scope): SaverContext['save'] {
  return async (name, table) =>
    checkDeclaredSchema(scope.entry(requireEntry(scope.session, name)), await table.schema());
}

/** Calls a mode's saver on the table of the node `input`, once in a run. */
export function saveNode(recipe: Recipe, mode: keyof typeof SAVERS, input: string, session: Session): Node {
  const role = SAVERS[mode];
  const saver = recipe.create(role);
  const planned = saver instanceof CatalogDataSaver ? plannedEntry(session, mode, saver) : undefined;
  return {
    // Named like the catalog's own saves, which the planner keeps from writing over a source.
    id: planned === undefined ? role : catalogId('save', planned),
    stage: 'post',
    step: { ...recipe.step(role, 'save'), name: planned ?? role, cache: false },
    needs: [input],
    isRemote: true,
    async prepare(scope) {
      const { request, config } = session.settings;
      const idempotencyKey = digest([request.runId, role, scope.identityOf(input)]);
      const table = await scope.table({ node: input, table: 'table' });
      const call = async (save: SaverContext['save']): Promise<void> =>
        saver.save(table, configOf(scope.params, mode), scope.context({ idempotencyKey, save }));
      await checkClassSchema(saver, role, table);
      if (saver.save === CatalogDataSaver.prototype.save) await call(dryRunSaver(scope));
      return {
        // Without the code, so that an edit before a resume does not repeat a finished save.
        keyParts: [config.params[MODES[mode].task], planned && config.catalog[planned]],
        async run(workspace) {
          const outputs = {};
          await call(async (name, rows) => {
            const entry = scope.entry(requireEntry(session, name));
            await checkContract(entry, rows);
            Object.assign(outputs, await saveEntry(scope, workspace, entry, rows, idempotencyKey));
          });
          return { outputs };
        },
      };
    },
  };
}
