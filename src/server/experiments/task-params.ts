import type { Config } from '../../config/load-config.ts';
import { mergeConfig } from '../../config/merge.ts';
import { parseOverrides } from '../../config/overrides.ts';
import { TASK_NAMES, type TaskName, type TaskProperties } from '../../config/tasks.ts';
import { UserError } from '../../errors/user-error.ts';
import { valueAt } from '../../pipeline/params.ts';
import { isApplicationFile } from '../../recipes/application-file.ts';
import { MODES } from '../../recipes/modes.ts';
import type { Publication } from '../../store/publications.ts';
import type { Json, JsonObject } from '../../values/json.ts';

const SECTIONS = ['engine', 'catalog', 'mlflow'];
/** Also the halves of a reference, which a template could join. */
const REFERENCE = /\$\{|\{env:|\$$/;
const LEAVES_FOLDER = /^\s*([/\\~]|[a-z]:[/\\]|file:)|:\/\/|(^|[/\\])\.\.([/\\]|$)|\0/i;
const PLAIN_NAME = /^[\p{L}\p{N}_-][\p{L}\p{N}_.=-]*$/u;
const PARAM_PLACEHOLDER = /\$\{params\.([^}]*)\}/g;
/** A named folder, as opposed to `./`, `/` or `s3://`. */
const FIXED_FOLDER = /[^/\\:.][/\\]/;

/** Every text in a value, keys included, with the dotted path to it. */
function textsOf(value: Json, path: string): [path: string, text: string][] {
  if (typeof value === 'string') return [[path, value]];
  if (typeof value !== 'object' || value === null) return [];
  return Object.entries(value).flatMap(([key, item]) => {
    const inner = path === '' ? key : `${path}.${key}`;
    return [[inner, key], ...textsOf(item, inner)];
  });
}

function refuse(name: string, reason: string): never {
  throw new UserError(`the parameter ${JSON.stringify(name)} cannot be set through the API: ${reason}.`);
}

/** A file's entry takes a plain name below a fixed folder. Any other entry takes only values to bind to its query. */
function checkEntry(entryName: string, entry: JsonObject, params: JsonObject): void {
  for (const [option, template] of textsOf(entry, '')) {
    for (const { 1: name, index } of template.matchAll(PARAM_PLACEHOLDER)) {
      const value = name!.split('.').reduce<unknown>((parent, key) => Object(parent)[key], params);
      if (value === undefined || /^params(\.|$)/.test(option)) continue;
      const fixed = template.slice(0, index).split(/\$\{params\./)[0]!;
      if (!('filepath' in entry) || (option === 'filepath' && !FIXED_FOLDER.test(fixed)))
        refuse(name!, `it decides where the catalog entry "${entryName}" points`);
      if (option === 'filepath' && !PLAIN_NAME.test(String(value)))
        refuse(name!, `it stands in the path of "${entryName}", so it must be a plain name, such as north-2026`);
    }
  }
}

/** Refuses params from a client that would reach the settings, the environment, or files outside the catalog. */
function checkUntrusted(params: JsonObject, { catalog }: Config): void {
  for (const name of SECTIONS) if (Object.hasOwn(params, name)) refuse(name, 'it is a setting, not a param');
  for (const [name, text] of textsOf(params, '')) {
    if (REFERENCE.test(text)) refuse(name, 'it holds a reference, or a part of one');
    if (LEAVES_FOLDER.test(text)) refuse(name, 'it is a URL, or a path that leaves its folder. Name a catalog entry');
  }
  for (const [name, entry] of Object.entries(catalog)) checkEntry(name, entry, params);
}

/** The tasks whose parameters apply to a run. Whatever neither builds tables nor trains counts as scoring. */
export function tasksOfTags(tags: readonly string[]): TaskName[] {
  const taskOf = (tag: string): TaskName =>
    Object.entries(MODES).find(([mode, own]) => tag === mode || tag === own.tag)?.[1].task ?? 'score';
  return TASK_NAMES.filter((task) => tags.some((tag) => taskOf(tag) === task));
}

/** As `--set` reads them, except that a param that is a text in the file stays one. */
function typedParams(properties: Readonly<Record<string, string>>, defined: JsonObject): JsonObject {
  return parseOverrides(
    Object.entries(properties).map(([key, value]) => {
      if (!/^[^.="]+(\.[^.="]+)*$/.test(key))
        throw new UserError(`${JSON.stringify(key)} cannot be a key. Give a param's name, such as model.depth.`);
      return `${key}=${typeof valueAt(defined, key.split('.')) === 'string' ? JSON.stringify(value) : value}`;
    }),
  );
}

/** The overrides that these tasks of a client stand for. */
export function paramsOfTasks(
  { file, config }: Publication,
  tasks: TaskProperties,
  names: readonly TaskName[],
): JsonObject {
  const params = names
    .map((name) => (isApplicationFile(file) ? { [name]: tasks[name] } : typedParams(tasks[name], config.params)))
    .reduce(mergeConfig, {});
  checkUntrusted(params, config);
  return params;
}
