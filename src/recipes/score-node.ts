import { UserError } from '../errors/user-error.ts';
import { findVersion } from '../models/registry/versions.ts';
import type { TrainedModel } from '../models/trained-model.ts';
import { asTable, storing } from '../nodes/build-table.ts';
import type { ExtensionHost } from '../nodes/extension.ts';
import { fingerprintStage } from '../nodes/model/ml-stage.ts';
import type { Node } from '../pipeline/node/node.ts';
import type { Scope } from '../pipeline/node/scope.ts';
import { LOADERS } from './load-node.ts';
import { configOf, type Recipe } from './recipe.ts';

export const FACTORY = 'pipeline.class';

/** A run leaves its model behind even if its evaluation fails, but only one that completes registers it. */
async function registeredModel({ earlierModel, loadModel }: ExtensionHost, scope: Scope): Promise<TrainedModel> {
  const { store, settings } = scope.session;
  const checkpoint = scope.checkpoints(earlierModel)[0]!;
  const model = await loadModel(checkpoint);
  if (await findVersion(store, settings.experiment.pipeline, model.metadata.fingerprint!)) return model;
  throw new UserError(
    `the run ${checkpoint.runId} fitted the model, but did not complete. Resume it, or name another model with --model.`,
  );
}

export function scoreNode(recipe: Recipe, host: ExtensionHost): Node {
  return {
    id: FACTORY,
    stage: 'model',
    step: recipe.step(FACTORY, 'score'),
    needs: [LOADERS.score, host.earlierModel],
    async prepare(scope) {
      const trained = await registeredModel(host, scope);
      const model = trained.members[0]![0]!;
      fingerprintStage(scope, model);
      const table = await scope.table({ node: LOADERS.score, table: 'table' });
      const factory = recipe.create(FACTORY);
      if (factory.score)
        return storing(scope, asTable(await factory.score(table, model, configOf(scope.params, 'score')), 'score'));
      // Refuses rows whose columns are not of the kinds that training saw.
      await trained.predict(table, []).schema();
      const work = await storing(scope, model.transform(table));
      return { ...work, run: (workspace) => trained.audit(table).then(() => work.run(workspace)) };
    },
  };
}
