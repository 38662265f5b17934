import type { TaskName } from '../config/tasks.ts';
import { unknownName } from '../errors/user-error.ts';
import { extensionOf } from '../nodes/extension.ts';
import type { PipelineDefinition } from '../pipeline/definition.ts';

/** Each mode's task of pipeline.json, and the tag that does its job in an ordinary pipeline. */
export const MODES = {
  featurePipeline: { task: 'fp', tag: 'mart' },
  train: { task: 'train', tag: 'train' },
  score: { task: 'score', tag: 'predict' },
} as const satisfies Record<string, { task: TaskName; tag: string }>;

export type Mode = keyof typeof MODES;

export function parseMode(name: string): Mode {
  if (Object.hasOwn(MODES, name)) return name as Mode;
  throw unknownName('mode', name, Object.keys(MODES));
}

export function isRecipe(definition: PipelineDefinition): boolean {
  return extensionOf(definition) !== undefined;
}

/** A recipe's tags are its modes. */
export function tagOfMode(definition: PipelineDefinition, name: string): string {
  const mode = parseMode(name);
  return isRecipe(definition) ? mode : MODES[mode].tag;
}
