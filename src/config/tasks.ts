import { UserError, unknownName } from '../errors/user-error.ts';
import { isPlainObject } from '../values/json.ts';

/** The file in which a recipe keeps its params, as a list of tasks. */
export const TASKS_FILE = 'pipeline.json';
export const TASK_NAMES = ['fp', 'train', 'score'] as const;

export type TaskName = (typeof TASK_NAMES)[number];
export type TaskProperties = Record<TaskName, Record<string, string>>;

const EXAMPLE = '[{ "name": "fp", "parameters": [{ "key": "dataset_id", "value": "000" }] }]';

function entriesOf(list: unknown, keys: readonly string[], where: string): Record<string, unknown>[] {
  if (!Array.isArray(list) || !list.every(isPlainObject))
    throw new UserError(`${where} must be a list of objects, as in ${EXAMPLE}.`);
  const stray = list.flatMap(Object.keys).find((key) => !keys.includes(key));
  if (stray !== undefined) throw new UserError(`${where}: ${unknownName('field', stray, keys).message}`);
  return list;
}

function propertiesOf(parameters: unknown, where: string): Record<string, string> {
  const properties = new Map<string, string>();
  for (const { key, value } of entriesOf(parameters, ['key', 'value'], `${where}: "parameters"`)) {
    if (typeof key !== 'string' || key === '') throw new UserError(`${where} has a parameter without a "key".`);
    const name = JSON.stringify(key);
    if (typeof value !== 'string')
      throw new UserError(`${where}: the value of ${name} must be a text. Put it in quotes.`);
    if (properties.has(key)) throw new UserError(`${where} has the key ${name} twice. Keep one.`);
    properties.set(key, value);
  }
  return Object.fromEntries(properties);
}

/** Each task's properties by key. A task that is not listed has none. `source` names the list in errors. */
export function parseTasks(list: unknown, source: string): TaskProperties {
  const tasks: Partial<TaskProperties> = {};
  for (const { name, parameters = [] } of entriesOf(list, ['name', 'parameters'], source)) {
    const task = TASK_NAMES.find((known) => known === name);
    if (!task) throw new UserError(`${source}: ${unknownName('task', String(name ?? ''), TASK_NAMES).message}`);
    if (tasks[task]) throw new UserError(`${source} has the task "${task}" twice. Merge the two.`);
    tasks[task] = propertiesOf(parameters, `${source}: the task "${task}"`);
  }
  return { fp: {}, train: {}, score: {}, ...tasks };
}
