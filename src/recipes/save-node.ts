import { checkContract, checkDeclaredSchema } from '../catalog/index.ts';
import { saveEntry } from '../nodes/tables/catalog-nodes.ts';
import { catalogId } from '../nodes/tables/ids.ts';
import type { Node } from '../pipeline/node/node.ts';
import type { Scope } from '../pipeline/node/scope.ts';
import type { Session } from '../pipeline/session.ts';
import { digest } from '../values/digest.ts';
import { CatalogDataSaver } from './catalog-classes.ts';
import type { SaverContext } from './classes.ts';
import { checkClassSchema } from './declared-schema.ts';
import { plannedEntry, requireEntry } from './entry-name.ts';
import { MODES } from './modes.ts';
import { configOf, type Recipe } from './recipe.ts';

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
