import { isDeepStrictEqual } from 'node:util';
import type { Config } from '../config/load-config.ts';
import type { Warning } from '../errors/warnings.ts';
import type { ModelMetadata } from '../models/stored-model.ts';
import { EARLIER_MODEL, EARLIER_PREDICTIONS } from '../nodes/model/ids.ts';
import { valueAt } from '../pipeline/params.ts';
import { loadCheckpoint } from '../store/checkpoints.ts';
import type { RunRequest } from '../store/runs.ts';
import type { Store } from '../store/store.ts';
import { isPlainObject, type Json, type JsonObject } from '../values/json.ts';

interface Asked {
  readonly request: RunRequest;
  readonly config: Config;
}

/** What `--set` gives a param of parameters.yml. For a name that no file defines, it only stands in for the file. */
export function overrideOf({ request, config }: Asked, path: readonly string[]): Json | undefined {
  const isNew = config.unknownOverrides?.some((unknown) => unknown.path.every((key, index) => key === path[index]));
  return isNew ? undefined : (valueAt(request.overrides, path) as Json | undefined);
}

/**
 * What tuning chose for the model that a run takes from an earlier one, because its features must be built with the same.
 * `--set` wins over those values.
 */
export async function tunedParams(
  store: Store,
  asked: Asked,
  tags: readonly string[],
  earlier: Readonly<Record<string, string>>,
): Promise<{ tuned: JsonObject; warnings: Warning[] }> {
  const onlyEvaluates = tags.includes('evaluate') && !tags.includes('predict');
  const hash = tags.includes('train') ? undefined : earlier[onlyEvaluates ? EARLIER_PREDICTIONS : EARLIER_MODEL];
  const chosen = (hash && (await loadCheckpoint<ModelMetadata>(store, hash)).metadata.params) || {};
  const warnings: Warning[] = [];
  const resolve = (value: Json, path: readonly string[]): Json => {
    const set = overrideOf(asked, path);
    if (set === undefined || isDeepStrictEqual(set, value)) return value;
    if (isPlainObject(value) && isPlainObject(set))
      return Object.fromEntries(
        Object.entries(value).map(([key, item]) => [key, resolve(item as Json, [...path, key])]),
      );
    const subject = path.join('.');
    const message = `--set ${subject} wins over the tuned value ${JSON.stringify(value)}, which the model was trained with.`;
    if (tags.includes('predict') || onlyEvaluates) warnings.push({ code: 'tunedOverride', message, subject });
    return set;
  };
  return { tuned: resolve(chosen, []) as JsonObject, warnings };
}
