import { readYaml } from '../config/yaml.ts';
import { UserError, unknownName } from '../errors/user-error.ts';
import { isPlainObject } from '../values/json.ts';

/** The keys of application.yaml that name a class, each with the abstract class that it must extend. */
export const ROLES = {
  'feature.dataLoader': 'DataLoader',
  'feature.dataset.transformer': 'DatasetTransformer',
  'feature.pipeline.class': 'FeaturePipelineFactory',
  'feature.dataSaver': 'DataSaver',
  'training.dataLoader': 'DataLoader',
  'pipeline.class': 'PipelineFactory',
  evaluator: 'Evaluator',
  'scoring.dataLoader': 'DataLoader',
  'scoring.dataSaver': 'DataSaver',
} as const;

export type Role = keyof typeof ROLES;

export interface Application {
  readonly classNames: Partial<Record<Role, string>>;
  readonly evaluateModel: boolean;
}

/** `feature: { dataLoader: A }` means the same as `feature.dataLoader: A`. */
function dottedEntries(mapping: Record<string, unknown>, prefix = ''): [string, unknown][] {
  return Object.entries(mapping).flatMap(([key, value]) =>
    isPlainObject(value) ? dottedEntries(value, `${prefix}${key}.`) : [[prefix + key, value]],
  );
}

function parseApplication(content: unknown): Application {
  if (!isPlainObject(content)) throw new UserError('it must hold lines such as "pipeline.class: MyPipeline".');
  const settings = new Map<string, unknown>();
  for (const [key, value] of dottedEntries(content)) {
    const known = [...Object.keys(ROLES), 'evaluateModel'];
    if (!known.includes(key)) throw unknownName('key', key, known);
    if (settings.has(key)) throw new UserError(`the key "${key}" is repeated. Keep one.`);
    if (value !== null) settings.set(key, value);
  }
  const { evaluateModel: flag = false, ...classNames } = Object.fromEntries(settings);
  for (const [key, value] of Object.entries(classNames)) {
    if (typeof value !== 'string') throw new UserError(`${key} must name a class, not ${JSON.stringify(value)}.`);
  }
  if (!/^(true|false)$/i.test(String(flag)))
    throw new UserError(`evaluateModel must be true or false, not ${JSON.stringify(flag)}.`);
  const evaluateModel = String(flag).toLowerCase() === 'true';
  if (evaluateModel && !settings.has('evaluator'))
    throw new UserError('evaluateModel is true, but no evaluator is named. Add "evaluator: MyEvaluator".');
  return { classNames, evaluateModel };
}

export async function readApplication(file: string): Promise<Application> {
  const content = await readYaml(file);
  try {
    return parseApplication(content);
  } catch (error) {
    throw error instanceof UserError ? new UserError(`${file}: ${error.message}`) : error;
  }
}
