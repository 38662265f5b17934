import { UserError } from '../errors/user-error.ts';
import { Estimator, param, registerStage, type Stage, Transformer } from '../ml/index.ts';
import { findVersion } from '../models/registry/versions.ts';
import type { TrainedModel } from '../models/trained-model.ts';
import { asTable, storing } from '../nodes/build-table.ts';
import type { ExtensionHost } from '../nodes/extension.ts';
import { fingerprintStage, type MlStage } from '../nodes/model/ml-stage.ts';
import type { PipelineDefinition } from '../pipeline/definition.ts';
import type { Node } from '../pipeline/node/node.ts';
import type { Scope } from '../pipeline/node/scope.ts';
import { describeValue } from '../table/literal.ts';
import type { Schema } from '../table/schema.ts';
import type { Table } from '../table/table.ts';
import { LOADERS } from './data-nodes.ts';
import { buildPipeline, configOf, type Recipe } from './recipe.ts';

const params = {
  stages: param.custom<readonly Stage[]>('The pipeline that is checked.', 'a list of stages', Array.isArray),
};

/** An estimator that is checked as a factory's pipeline, but fitted by the factory's own `train`. */
class OwnTraining extends Estimator<typeof params> {
  static {
    // Not as a built-in stage, so that the recipe's code counts for the model's key.
    registerStage(OwnTraining, 'PipelineFactory.train', params);
  }

  readonly stages: readonly [MlStage];
  readonly #train: (table: Table) => unknown;

  constructor(pipeline: MlStage, train: (table: Table) => unknown) {
    super({ stages: [pipeline] });
    this.stages = [pipeline];
    this.#train = train;
  }

  protected outputColumns(schema: Schema): Promise<Schema> {
    return this.stages[0].transformSchema(schema);
  }

  protected async learn(table: Table): Promise<Transformer> {
    const model = await this.#train(table);
    if (model instanceof Transformer) return model;
    throw new UserError(`it must return a fitted model, as pipeline.fit(table) does, not ${describeValue(model)}.`);
  }
}

export const FACTORY = 'pipeline.class';
const MODEL_NAME = 'model';
export const SPLIT = 'evaluator';
export const PARTS = ['train', 'val'] as const;
const ROWS = 'rows';

export function splitNode(recipe: Recipe): Node {
  return {
    id: SPLIT,
    stage: 'model',
    step: recipe.step(SPLIT, 'split'),
    needs: [LOADERS.train],
    async prepare(scope) {
      const rows = await scope.table({ node: LOADERS.train, table: 'table' });
      const parts: unknown = await recipe.create(SPLIT).split!(rows, configOf(scope.params, 'train'));
      if (!Array.isArray(parts) || parts.length !== 2)
        throw new UserError('split must return two tables, as [rowsToTrainOn, rowsToEvaluateOn].');
      const [train, val] = parts.map((part) => asTable(part, 'split')) as [Table, Table];
      return {
        keyParts: [await scope.fingerprint(train), await scope.fingerprint(val)],
        schemas: { train: await train.schema(), val: await val.schema() },
        run: async (workspace) => ({
          tables: { train: await workspace.saveTable(train), val: await workspace.saveTable(val) },
        }),
      };
    },
  };
}

/** Mode `train` as the fixed stages, so that a recipe's model is registered, reported and served like any other. */
export function trainingStages(
  recipe: Recipe,
  { evaluates, splits }: { readonly evaluates: boolean; readonly splits: boolean },
): Pick<PipelineDefinition, 'targetUser' | 'model' | 'post'> {
  const parts = PARTS.map((part) => `${SPLIT}.${part}`);
  return {
    targetUser: {
      inputs: splits ? { train: parts, val: parts } : { train: [LOADERS.train] },
      output: ROWS,
      save: false,
      build: ([train, val], { dataType }) => (dataType === 'train' ? train : val),
    },
    model: {
      estimator: {
        name: MODEL_NAME,
        async build({ params }) {
          const [factory, config] = [recipe.create(FACTORY), configOf(params, 'train')];
          const pipeline = await buildPipeline(factory, config);
          return factory.train
            ? new OwnTraining(pipeline, (table) => factory.train!(table, pipeline, config))
            : pipeline;
        },
      },
    },
    ...(evaluates && {
      post: {
        evaluate: async (_predictions, { load, loadModel, params }) =>
          recipe.create('evaluator').evaluate(await load(ROWS), await loadModel(MODEL_NAME), configOf(params, 'train')),
      },
    }),
  };
}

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
