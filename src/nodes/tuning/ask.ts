import type { Scope } from '../../pipeline/node/scope.ts';
import { placeholder } from '../../table/query/stand-ins.ts';
import { column } from '../../table/schema.ts';
import { SpaceError, type TrialParams } from '../../tuning/distribution.ts';
import { nextTrial, type Study } from '../../tuning/study.ts';
import type { TrialRecord } from '../../tuning/trial-record.ts';
import type { JsonObject } from '../../values/json.ts';
import { nested } from './settings.ts';

/** The part of a trial's params that stands in for parameters.yml. */
export function spaceValues({ space }: Study, params: TrialParams): JsonObject {
  return nested(Object.fromEntries(Object.keys(space).map((name) => [name, params[name]!])));
}

/**
 * Chooses the params of the trial that follows `earlier`, by calling the `…Trial` functions without rows. Any process
 * gets the same answer, so parallel trials need no coordinator. Gives undefined when the space is exhausted.
 */
export async function ask(
  scope: Scope,
  study: Study,
  earlier: readonly TrialRecord[],
): Promise<TrialRecord | undefined> {
  const { preprocessTrial, estimatorTrial, trainOnlyTrial } = scope.session.code.definition.model!.tuning!;
  const trial = nextTrial(study, earlier);
  if (!trial) return undefined;
  const params = scope.session.params.with(spaceValues(study, trial.params)).view(() => {});
  const context = { params, trial, runDate: new Date(scope.session.settings.request.runDate) };
  const noRows = placeholder([column('none', 'INTEGER')], 'none', () => {
    throw new Error('a trial has no rows yet');
  });
  const calls = [
    () => preprocessTrial?.(context),
    () => estimatorTrial?.(context),
    () => trainOnlyTrial?.(noRows, { ...context, keys: [], labelCol: undefined }),
  ];
  for (const call of calls) {
    try {
      await call();
    } catch (error) {
      // Any other error comes again when the trial runs, and then fails that trial alone.
      if (error instanceof SpaceError) throw error;
    }
  }
  return trial.record();
}
