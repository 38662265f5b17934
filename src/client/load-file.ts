import { bundlePipeline } from '../pipeline/code/bundle.ts';
import { type Code, loadCode } from '../pipeline/code/code.ts';
import { isApplicationFile } from '../recipes/application-file.ts';

/** Bundles and loads a pipeline's file, or a recipe's application.yaml, as it is now. */
export async function loadFile(file: string): Promise<Code> {
  const bundle = isApplicationFile(file) ? (await import('../recipes/bundle-recipe.ts')).bundleRecipe : bundlePipeline;
  return loadCode(await bundle(file));
}
