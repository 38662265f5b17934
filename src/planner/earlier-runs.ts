import { UserError } from '../errors/user-error.ts';
import type { Warning } from '../errors/warnings.ts';
import { modelOfRun, selectVersion, unknownSelector } from '../models/registry/model-ref.ts';
import { EARLIER_MODEL, EARLIER_PREDICTIONS } from '../nodes/model/ids.ts';
import type { Plan } from '../pipeline/plan.ts';
import { type Experiment, isUsable, type LatestPointer, latestPointer } from '../store/experiments.ts';
import type { RunRequest } from '../store/runs.ts';
import type { Store } from '../store/store.ts';

type Found = Pick<LatestPointer, 'runId' | 'plan' | 'checkpoint' | 'isComplete'>;

/** What `--model` names: a version, an alias or a run. */
async function namedModel(store: Store, ref: string, { pipeline }: Experiment): Promise<Found> {
  const selector = ref.startsWith(`${pipeline}@`) ? ref.slice(pipeline.length + 1) : ref;
  const model = (await selectVersion(store, pipeline, selector)) ?? (await modelOfRun(store, pipeline, selector));
  // Whoever names a failed run's model needs no warning.
  if (model) return { ...model, isComplete: true };
  throw await unknownSelector(store, pipeline, selector);
}

function ofFailedRun(found: Found | undefined, what: string): Warning[] {
  if (!found || found.isComplete) return [];
  const message = `${what} from the run ${found.runId}, which did not complete. Resume it, or run it again.`;
  return [{ code: 'incompleteRun', message }];
}

function ofLookAhead({ request: training }: Plan, { runDate }: RunRequest): Warning[] {
  if (Date.parse(training.runDate) <= Date.parse(runDate)) return [];
  const message =
    `the model was trained for the run date ${training.runDate}, which is after the predictions' ${runDate}. ` +
    'It may have seen their future, which flatters the metrics. Train for that date, or name an older model with --model.';
  return [{ code: 'lookAhead', message }];
}

/** The model and the test predictions that a run takes from earlier ones, and the plan that trained that model. */
export async function findEarlier(
  store: Store,
  request: RunRequest,
  tags: readonly string[],
  experiment: Experiment,
): Promise<{ earlier: Record<string, string>; trained?: Plan; warnings: Warning[] }> {
  const trains = tags.includes('train');
  if (request.model !== undefined && (trains || (tags.includes('evaluate') && !tags.includes('predict')))) {
    throw new UserError('--model names the model to predict with, so it needs the tag predict, without train.');
  }
  const findModel = (): Promise<Found | undefined> =>
    request.model === undefined
      ? latestPointer(store, 'model', experiment)
      : namedModel(store, request.model, experiment);
  // Damage to what a run can do without must not stop it, least of all the training that mends it.
  const unlessLost = async (found: Found | undefined, isNeeded: boolean): Promise<Found | undefined> =>
    found && (isNeeded || (await isUsable(store, found))) ? found : undefined;
  const model = trains ? undefined : await unlessLost(await findModel(), tags.includes('predict'));
  const predictions = tags.includes('predict')
    ? undefined
    : await unlessLost(await latestPointer(store, 'predictions', experiment), tags.includes('evaluate') && !trains);
  const trained = model && (await store.objects.getRecord<Plan>(model.plan));
  const warnings: Warning[] = [];
  if (trained && tags.includes('predict'))
    warnings.push(...ofFailedRun(model, 'the model is'), ...ofLookAhead(trained, request));
  if (predictions && tags.includes('evaluate')) {
    const predicted = await store.objects.getRecord<Plan>(predictions.plan);
    warnings.push(
      ...ofFailedRun(predictions, 'the predictions are'),
      ...predicted.warnings.filter(({ code }) => code === 'lookAhead'),
    );
  }
  return {
    earlier: {
      ...(model && { [EARLIER_MODEL]: model.checkpoint }),
      ...(predictions && { [EARLIER_PREDICTIONS]: predictions.checkpoint }),
    },
    trained,
    warnings,
  };
}
