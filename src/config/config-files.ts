import { existsSync, statSync } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { hasCode, nearMatch, UserError, unknownName } from '../errors/user-error.ts';
import { warn } from '../errors/warnings.ts';

const KINDS = ['parameters', 'catalog', 'engine', 'mlflow'] as const;
const YAML_EXTENSION = /\.ya?ml$/;

export type ConfigKind = (typeof KINDS)[number];

export interface ConfigLocation {
  readonly projectDir: string;
  /** Selects `parameters/<pipelineName>.yml`. */
  readonly pipelineName?: string;
  readonly env?: string;
  /** Relative to the project. A single file's path stands in for that file of `base`. */
  readonly paths?: Readonly<Partial<Record<'conf' | ConfigKind, string>>>;
}

/** The files of each kind, in the order in which they merge. */
export async function findConfigFiles(location: ConfigLocation): Promise<Record<ConfigKind, string[]>> {
  const { projectDir, pipelineName, env, paths = {} } = location;
  const confDir = resolve(projectDir, paths.conf ?? 'conf');
  if (paths.conf !== undefined) await mustExist('conf', confDir);
  const files: Record<ConfigKind, string[]> = { parameters: [], catalog: [], engine: [], mlflow: [] };
  const named = new Map<ConfigKind, string>();
  for (const kind of KINDS) {
    if (paths[kind] !== undefined) named.set(kind, await mustExist(kind, resolve(projectDir, paths[kind])));
  }
  for (const layer of await layersOf(confDir, env)) {
    const folder = join(confDir, layer);
    for (const kind of KINDS) {
      const standIn = layer === 'base' ? named.get(kind) : undefined;
      files[kind].push(...(standIn === undefined ? await yamlNamed(kind, folder) : [standIn]));
    }
    if (pipelineName !== undefined)
      files.parameters.push(...(await yamlNamed(pipelineName, join(folder, 'parameters'))));
    await warnOfStrayFiles(folder, [...named.values()]);
  }
  await warnOfMisplacedFiles(confDir, [...named.values()]);
  return files;
}

async function entriesOf(folder: string): Promise<string[]> {
  try {
    return (await readdir(folder)).sort();
  } catch (error) {
    if (hasCode(error, 'ENOENT', 'ENOTDIR')) return [];
    throw error;
  }
}

async function mustExist(option: string, path: string): Promise<string> {
  if (existsSync(path)) return path;
  const match = nearMatch(basename(path), await entriesOf(dirname(path)));
  throw new UserError(
    `path.${option}: ${path} does not exist.${match === undefined ? '' : ` Did you mean "${match}"?`}`,
  );
}

async function layersOf(confDir: string, env: string | undefined): Promise<string[]> {
  if (env === undefined || env === 'base' || env === 'local') return ['base', 'local'];
  const environments = (await entriesOf(confDir)).filter(
    (name) => statSync(join(confDir, name), { throwIfNoEntry: false })?.isDirectory() && !name.startsWith('.'),
  );
  if (!environments.includes(env)) throw unknownName('environment', env, environments);
  return ['base', env, 'local'];
}

/** At most one file. */
async function yamlNamed(stem: string, folder: string): Promise<string[]> {
  const names = (await entriesOf(folder)).filter((name) => name === `${stem}.yml` || name === `${stem}.yaml`);
  if (names.length > 1) throw new UserError(`${folder} holds both ${names.join(' and ')}. Keep one.`);
  return names.map((name) => join(folder, name));
}

async function unnamedYamlIn(folder: string, named: readonly string[]): Promise<{ path: string; stem: string }[]> {
  return (await entriesOf(folder))
    .filter((name) => YAML_EXTENSION.test(name))
    .map((name) => ({ path: join(folder, name), stem: name.replace(YAML_EXTENSION, '') }))
    .filter(({ path }) => !named.includes(path));
}

/** Files that Kedro reads, with what takes their place here. */
const KEDRO_FILES: readonly (readonly [RegExp, string])[] = [
  [/^credentials/i, 'Put each secret into an environment variable, and write ${env:NAME} where it is needed.'],
  [/^globals$/, 'Move its values into parameters.yml, which the catalog reads as ${params.name}.'],
  [/^parameters[_-]/, "Move its values into parameters.yml, or into parameters/<the pipeline's name>.yml."],
  [/^catalog[_-]/, 'Move its entries into catalog.yml.'],
];

function warnOfKedroFile(path: string, stem: string): boolean {
  const advice = KEDRO_FILES.find(([names]) => names.test(stem))?.[1];
  if (advice) warn('ignoredConfigFile', `${path} is not read. ${advice}`);
  return advice !== undefined;
}

async function warnOfStrayFiles(layerDir: string, named: readonly string[]): Promise<void> {
  for (const { path, stem } of await unnamedYamlIn(layerDir, named)) {
    if (warnOfKedroFile(path, stem)) continue;
    const meant = stem === 'params' ? 'parameters' : nearMatch(stem, KINDS);
    if (meant === undefined || meant === stem) continue;
    warn('ignoredConfigFile', `${path} is not read. Did you mean to call it ${meant}.yml?`);
  }
}

async function warnOfMisplacedFiles(confDir: string, named: readonly string[]): Promise<void> {
  for (const { path, stem } of await unnamedYamlIn(confDir, named)) {
    if (!warnOfKedroFile(path, stem) && KINDS.some((kind) => kind === stem)) {
      warn('ignoredConfigFile', `${path} is not read. Move it into ${join(confDir, 'base')}.`);
    }
  }
}
