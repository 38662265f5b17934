import { UserError, unknownName } from '../errors/user-error.ts';
import { extensionOf } from '../nodes/extension.ts';
import { inputNames, martSteps, splitsOf } from '../nodes/steps.ts';
import type { PipelineDefinition } from '../pipeline/definition.ts';

const BUILT_IN = ['train', 'predict', 'evaluate', 'mart'];

/** Why the pipeline cannot serve a built-in tag, if it cannot. */
function obstacle(definition: PipelineDefinition, tag: string): string | undefined {
  const { model, post, label } = definition;
  const splits = splitsOf(definition);
  if (tag === 'mart') return martSteps(definition).length > 0 ? undefined : 'it has no marts';
  if (splits.length === 0) return 'it has no targetUser, label or features to give it rows';
  const split = tag === 'train' ? 'train' : 'test';
  if (!splits.includes(split)) return `it has no ${split} rows. Add inputs.${split}`;
  if (tag !== 'evaluate') return undefined;
  if (!model || !post) return `it has no ${model ? 'post.evaluate' : 'model'}`;
  return label && !inputNames(label, 'test') ? 'its test rows have no labels. Add label.inputs.test' : undefined;
}

/** The tags of a run: those asked for, checked, or else those that the pipeline can serve. */
export function chooseTags(definition: PipelineDefinition, asked: readonly string[] | undefined): string[] {
  const extension = extensionOf(definition);
  if (extension) return extension.chooseTags(asked);
  const own = (definition.post?.steps ?? []).flatMap(({ tags }) => tags).filter((tag) => !BUILT_IN.includes(tag));
  if (!asked) {
    const served = BUILT_IN.filter((tag) => obstacle(definition, tag) === undefined);
    if (served.length === 0)
      throw new UserError(`there is nothing to run: ${obstacle(definition, 'train')}, and no marts.`);
    return served.length > 1 ? served.filter((tag) => tag !== 'mart') : served;
  }
  if (asked.length === 0) throw new UserError('the list of tags is empty. Name one, such as train, or leave it out.');
  for (const tag of asked) {
    if (own.includes(tag)) continue;
    if (!BUILT_IN.includes(tag)) throw unknownName('tag', tag, new Set([...BUILT_IN, ...own]));
    const reason = obstacle(definition, tag);
    if (reason) throw new UserError(`the pipeline cannot serve the tag "${tag}": ${reason}.`);
  }
  return [...new Set(asked)];
}
