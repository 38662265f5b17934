export {
  CatalogDataLoader,
  CatalogDataSaver,
  DataLoader,
  DataSaver,
  DatasetTransformer,
  type DeclaredSchema,
  Evaluator,
  FeaturePipelineFactory,
  type LoaderContext,
  PipelineFactory,
  type SaverContext,
} from './classes.ts';
/** @internal */
export { compileRecipe } from './compile-recipe.ts';
export { ConfigProperties } from './config-properties.ts';
