import { mergeConfig } from '../../config/merge.ts';
import { parseOverrides } from '../../config/overrides.ts';
import { TASK_NAMES, type TaskName, type TaskProperties } from '../../config/tasks.ts';
import { UserError } from '../../errors/user-error.ts';
import { valueAt } from '../../pipeline/params.ts';
import { isApplicationFile } from '../../recipes/application-file.ts';
import { MODES } from '../../recipes/modes.ts';
import type { Publication } from '../../store/publications.ts';
import type { JsonObject } from '../../values/json.ts';
import { checkUntrusted } from './untrusted-params.ts';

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
