import { UserError } from '../errors/user-error.ts';
import { asTable } from '../nodes/build-table.ts';
import type { PipelineDefinition } from '../pipeline/definition.ts';
import type { Node } from '../pipeline/node/node.ts';
import type { Table } from '../table/table.ts';
import { buildPipeline } from './build-pipeline.ts';
import { LOADERS } from './load-node.ts';
import { OwnTraining } from './own-training.ts';
import { configOf, type Recipe } from './recipe.ts';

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
          const [factory, config] = [recipe.create('pipeline.class'), configOf(params, 'train')];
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
