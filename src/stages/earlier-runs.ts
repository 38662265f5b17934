import { UserError } from '../errors/user-error.ts';
import type { Plan } from '../pipeline/plan.ts';
import { type Experiment, type Handover, newestHandover } from '../store/experiments.ts';
import { modelOfRun, selectVersion, unknownSelector } from '../store/model-ref.ts';
import type { RunRequest } from '../store/runs.ts';
import type { Store } from '../store/store.ts';
import { EARLIER_MODEL, EARLIER_PREDICTIONS } from './predict.ts';

/** What `--model` names: a version, an alias or a run. */
async function namedModel(
  store: Store,
  ref: string,
  { pipeline }: Experiment,
): Promise<Pick<Handover, 'plan' | 'checkpoint'>> {
  const selector = ref.startsWith(`${pipeline}@`) ? ref.slice(pipeline.length + 1) : ref;
  const model = (await selectVersion(store, pipeline, selector)) ?? (await modelOfRun(store, pipeline, selector));
  if (model) return model;
  throw await unknownSelector(store, pipeline, selector);
}

/** The model and the test predictions that a run takes from earlier ones, and the plan that trained that model. */
export async function findEarlier(
  store: Store,
  request: RunRequest,
  tags: readonly string[],
  experiment: Experiment,
): Promise<{ earlier: Record<string, string>; trained?: Plan }> {
  const trains = tags.includes('train');
  if (request.model !== undefined && (trains || (tags.includes('evaluate') && !tags.includes('predict')))) {
    throw new UserError('--model names the model to predict with, so it needs the tag predict, without train.');
  }
  const chosen =
    request.model === undefined
      ? newestHandover(store, 'model', experiment)
      : namedModel(store, request.model, experiment);
  const model = trains ? undefined : await chosen;
  const predictions = tags.includes('predict') ? undefined : await newestHandover(store, 'predictions', experiment);
  return {
    earlier: {
      ...(model && { [EARLIER_MODEL]: model.checkpoint }),
      ...(predictions && { [EARLIER_PREDICTIONS]: predictions.checkpoint }),
    },
    trained: model && (await store.objects.getRecord<Plan>(model.plan)),
  };
}
