import { existsSync } from 'node:fs';
import { basename, dirname, join, relative, sep } from 'node:path';
import { TASKS_FILE } from '../config/tasks.ts';
import { UserError } from '../errors/user-error.ts';
import { type Bundle, bundlePipeline } from '../pipeline/code/bundle.ts';
import { findProjectDir } from '../pipeline/project.ts';
import { readApplication } from './application.ts';
import { findClasses, pickClass } from './find-classes.ts';

/** Bundles a recipe as a pipeline whose entry module, written here, hands its classes to `compileRecipe`. */
export async function bundleRecipe(applicationFile: string): Promise<Bundle> {
  const folder = dirname(applicationFile);
  const { classNames, evaluateModel } = await readApplication(applicationFile);
  const tasksFile = join(folder, TASKS_FILE);
  if (!existsSync(tasksFile)) throw new UserError(`${tasksFile} does not exist. Add it, with the recipe's properties.`);
  const classes = await findClasses(folder);
  const named = Object.entries(classNames).map(([role, name]) => ({
    role,
    ...pickClass(classes, name, `${applicationFile}: ${role}`),
  }));
  const settings = {
    name: basename(folder),
    tasksFile: relative(findProjectDir(folder), tasksFile).replaceAll(sep, '/'),
    evaluateModel,
  };
  const fields = named.map(({ role }, index) => `'${role}': class${index}`);
  const source = [
    "import { compileRecipe } from 'cairnml/recipes';",
    ...named.map(
      ({ exportName, module }, index) => `import { ${exportName} as class${index} } from ${JSON.stringify(module)};`,
    ),
    `export default compileRecipe(${JSON.stringify(settings)}, { ${fields.join(', ')} });`,
  ];
  return bundlePipeline(applicationFile, source.join('\n'));
}
