import { sep } from 'node:path';
import { stepsOf } from '../nodes/extension.ts';
import { encoderStep, evaluateStep, modelStep, splitStep, tableStep, tuningStep } from '../nodes/steps.ts';
import type { Code } from '../pipeline/code/code.ts';
import type { CodeOwners } from '../pipeline/code/code-hash.ts';
import type { PipelineDefinition } from '../pipeline/definition.ts';
import type { Settings } from '../pipeline/plan.ts';
import { storeBundle } from '../pipeline/session.ts';
import { computingVersions } from '../pipeline/versions.ts';
import { moveCode } from '../store/project-folder.ts';
import type { Store } from '../store/store.ts';
import { digest } from '../values/digest.ts';

/** Their values reach the keys in other ways. So raising `nTrials`, which changes no score, continues a study. */
const UNOWNED = [
  'params',
  'model.tuning.optimize',
  'model.threshold',
  'post.promote',
  'marts',
  'features',
  'post.steps',
];
const OPTIONS = 'post.evaluate.options';
const TRIALS = ['estimatorTrial', 'preprocessTrial', 'trainOnlyTrial'].map((key) => `model.tuning.${key}`);

/** The parts of a definition that decide each step's result. */
export function codeOwnersOf(definition: PipelineDefinition): CodeOwners {
  const { marts = {}, targetUser, features = [], label, model, post } = definition;
  // A step that is not named below, as a recipe's, gets the parts that count for all.
  const steps = new Map(stepsOf(definition).map(({ title }): [string, string[]] => [title, []]));
  const own = ({ title }: { title: string }, ...paths: string[]): unknown => steps.get(title)?.push(...paths);
  // The weight and the positive class decide what a fit keeps and how a trial is scored.
  const scoring = post?.evaluate.options || post?.evaluate.scoring ? [OPTIONS] : [];

  for (const layer of Object.keys(marts) as (keyof typeof marts)[]) {
    for (const [index, mart] of (marts[layer] ?? []).entries()) own(tableStep('mart', mart), `marts.${layer}.${index}`);
  }
  if (targetUser) own(tableStep('targetUser', targetUser), 'targetUser');
  for (const [index, feature] of features.entries()) own(tableStep('feature', feature), `features.${index}`);
  if (label) own(tableStep('label', label), 'label');
  if (label?.encode) own(encoderStep(definition), 'label.encode');
  if (model) {
    const settings = ['model.cache', 'model.final'];
    const fit = ['model', ...settings, ...TRIALS, 'label.encode', ...scoring];
    own(splitStep(definition), 'model.split', ...settings);
    own(modelStep(definition), ...fit);
    if (model.tuning) own(tuningStep(definition), ...fit, 'model.tuning');
  }
  if (post) own(evaluateStep(definition), 'post.evaluate', OPTIONS);
  for (const [index, step] of (post?.steps ?? []).entries())
    own(tableStep('post', step), `post.steps.${index}`, ...scoring);
  return { steps: Object.fromEntries(steps), unowned: UNOWNED };
}

/** Raise it when the same code gets other hashes, so that `runs compare` does not take that for an edit. */
const CODE_HASH_VERSION = 2;

/** Puts a pipeline's bundle into the store, from where any worker can run it. */
export async function storeCode(
  store: Store,
  { bundle, definition }: Code,
): Promise<Pick<Settings, 'code' | 'codeHashes' | 'codeHashVersion'>> {
  const code = await storeBundle(store, bundle);
  const owners = codeOwnersOf(definition);
  const known = store.records<Pick<Settings, 'codeHashes'>>('code');
  // One bundle can give other steps, as when it reads their list from a file.
  const key = digest([code, owners, computingVersions()]);
  let hashes = await known.get(key);
  if (!hashes) {
    const { hashCodeBySteps } = await import('../pipeline/code/code-hash.ts');
    // Without the project's folder, so that a move reruns nothing.
    const text = moveCode(bundle.code, store.projectFolder.path ?? sep, `${sep}project`);
    hashes = { codeHashes: hashCodeBySteps(text, owners) };
    await known.set(key, hashes);
  }
  return { code, codeHashes: hashes.codeHashes, codeHashVersion: CODE_HASH_VERSION };
}
