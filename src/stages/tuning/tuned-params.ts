import { loadCheckpoint } from '../../store/checkpoints.ts';
import type { Store } from '../../store/store.ts';
import type { JsonObject } from '../../values/json.ts';
import { EARLIER_MODEL, EARLIER_PREDICTIONS } from '../predict.ts';
import type { ModelFacts } from '../trained-model.ts';

/** What tuning chose for the model that a run takes from an earlier one. Its features must be built with the same. */
export async function tunedParams(
  store: Store,
  tags: readonly string[],
  earlier: Readonly<Record<string, string>>,
): Promise<JsonObject> {
  const onlyEvaluates = tags.includes('evaluate') && !tags.includes('predict');
  const hash = tags.includes('train') ? undefined : earlier[onlyEvaluates ? EARLIER_PREDICTIONS : EARLIER_MODEL];
  return (hash && ((await loadCheckpoint(store, hash)).facts as ModelFacts).params) || {};
}
