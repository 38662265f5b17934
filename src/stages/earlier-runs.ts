import { UserError } from '../errors/user-error.ts';
import type { Plan } from '../pipeline/plan.ts';
import { type Experiment, type Handover, handovers, newestHandover } from '../store/experiments.ts';
import type { RunRequest } from '../store/runs.ts';
import type { Store } from '../store/store.ts';
import { EARLIER_MODEL, EARLIER_PREDICTIONS } from './predict.ts';

async function namedModel(store: Store, name: string, { pipeline }: Experiment): Promise<Handover> {
  const models = (await handovers(store, 'model').all()).filter(({ experiment }) => experiment.pipeline === pipeline);
  const model = models.findLast(({ runId }) => runId === name);
  if (model) return model;
  const newest = models.sort((a, b) => a.finishedAt.localeCompare(b.finishedAt)).at(-1);
  const hint = newest ? `Name a run that did, such as ${newest.runId}.` : 'Run with --tags train first.';
  throw new UserError(`no run "${name}" has trained a model of the pipeline "${pipeline}". ${hint}`);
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
