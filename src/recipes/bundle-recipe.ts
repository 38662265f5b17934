import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { basename, dirname, join, relative, sep } from 'node:path';
import { glob } from 'tinyglobby';
import { TASKS_FILE } from '../config/tasks.ts';
import { listNames, UserError, unknownName } from '../errors/user-error.ts';
import { type Bundle, bundlePipeline } from '../pipeline/code/bundle.ts';
import { findProjectDir } from '../pipeline/project.ts';
import { readApplication } from './application.ts';

/** Where a class is imported from. */
export interface ClassSource {
  readonly name: string;
  /** The name with the path of its file before it, such as `loaders.sales.SalesLoader`. */
  readonly fullName: string;
  readonly module: string;
  readonly exportName: string;
}

const DECLARATION = /^[ \t]*(?:export\s+(default\s+)?)?class\s+([\p{L}_$][\p{L}\p{N}_$]*)/gmu;
const IGNORED = ['**/node_modules', '**/dist', '**/*.d.*', '**/*.{test,spec}.*'];
const BUILT_IN = ['CatalogDataLoader', 'CatalogDataSaver'].map(
  (name): ClassSource => ({ name, fullName: name, module: 'cairnml/recipes', exportName: name }),
);

/** The classes that a recipe may name. Its files are only read, so that a script among them is never run. */
async function findClasses(folder: string): Promise<ClassSource[]> {
  const files = await glob('**/*.{ts,mts,js,mjs}', { cwd: folder, ignore: IGNORED });
  const found = [...BUILT_IN];
  for (const file of files.sort()) {
    const path = file.replace(/\.\w+$/, '').replaceAll('/', '.');
    for (const [, isDefault, name] of (await readFile(join(folder, file), 'utf8')).matchAll(DECLARATION)) {
      const exportName = isDefault ? 'default' : name!;
      found.push({ name: name!, fullName: `${path}.${name}`, module: `./${file}`, exportName });
    }
  }
  return found;
}

function pickClass(classes: readonly ClassSource[], wanted: string, place: string): ClassSource {
  const field = wanted.includes('.') ? 'fullName' : 'name';
  const matches = classes.filter((source) => source[field] === wanted);
  if (matches.length === 1) return matches[0]!;
  if (matches.length > 1) {
    const choices = listNames(matches.map(({ fullName }) => fullName));
    throw new UserError(`${place}: several files have a class "${wanted}". Name one of ${choices}.`);
  }
  const names = classes.map((source) => source[field]);
  throw new UserError(`${place}: ${unknownName('class', wanted, names).message}`);
}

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
