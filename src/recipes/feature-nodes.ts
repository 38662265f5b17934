import { fitStage } from '../ml/core/estimator.ts';
import { asTable, storing } from '../nodes/build-table.ts';
import { fingerprintStage } from '../nodes/model/ml-stage.ts';
import type { Node } from '../pipeline/node/node.ts';
import { buildPipeline, configOf, type Recipe } from './recipe.ts';

export const TRANSFORMER = 'feature.dataset.transformer';
export const FEATURE_PIPELINE = 'feature.pipeline.class';

export function transformNode(recipe: Recipe, input: string): Node {
  return {
    id: TRANSFORMER,
    stage: 'feature',
    step: recipe.step(TRANSFORMER, 'transform'),
    needs: [input],
    async prepare(scope) {
      const table = await scope.table({ node: input, table: 'table' });
      const made = await recipe.create(TRANSFORMER).transform(table, configOf(scope.params, 'featurePipeline'));
      return storing(scope, asTable(made, 'transform'));
    },
  };
}

/** Fits the feature factory's pipeline on the rows, and stores what it makes of them. */
export function featurePipelineNode(recipe: Recipe, input: string): Node {
  return {
    id: FEATURE_PIPELINE,
    stage: 'feature',
    step: recipe.step(FEATURE_PIPELINE, 'apply'),
    needs: [input],
    async prepare(scope) {
      const pipeline = await buildPipeline(recipe.create(FEATURE_PIPELINE), configOf(scope.params, 'featurePipeline'));
      const table = await scope.table({ node: input, table: 'table' });
      return {
        keyParts: fingerprintStage(scope, pipeline),
        schemas: { table: await pipeline.transformSchema(await table.schema()) },
        async run(workspace) {
          const { train } = await fitStage(pipeline, table, { stableOrder: true, onProgress: workspace.progress });
          // Notes whether a stage's SQL is unrepeatable, as with now().
          await scope.fingerprint(train);
          return { tables: { table: await workspace.saveTable(train) } };
        },
      };
    },
  };
}
