import { mergeConfig } from '../../config/merge.ts';
import { checkValue, refuseUnknown, rule } from '../../errors/options.ts';
import { UserError } from '../../errors/user-error.ts';
import { checkMetricNames, higherIsBetter } from '../../ml/metrics/compute-metrics.ts';
import type { Context, Setting, Tuning } from '../../pipeline/definition.ts';
import type { ParamValues } from '../../pipeline/params.ts';
import type { TuningSettings } from '../../pipeline/plan.ts';
import type { TrialParams } from '../../tuning/distribution.ts';
import { defineStudy, type Study } from '../../tuning/study.ts';
import { isPlainObject, type Json, type JsonObject } from '../../values/json.ts';
import { ignoresResults, MOST_PARALLEL } from './parallelism.ts';

const STUDY_OPTIONS = ['name', 'direction', 'sampler', 'pruner', 'seed'];
const LIMITS = ['nTrials', 'parallelism', 'patience', 'timeout'] as const;
const COUNT = rule.integer({ min: 1 });
const SECONDS = rule.number({ above: 0 }, 'a number of seconds');
const DEFAULT_TRIALS = 20;

function settingOf<T>(setting: Setting<T> | undefined, context: Context): T | undefined {
  return typeof setting === 'function' ? (setting as (context: Context) => T)(context) : setting;
}

/** `{ 'a.b': 1 }` gives `{ a: { b: 1 } }`, as parameters.yml has it. */
export function nested(params: TrialParams): JsonObject {
  const branches = Object.entries(params).map(([name, value]) =>
    name.split('.').reduceRight<Json>((inner, key) => ({ [key]: inner }), value),
  );
  return (branches as JsonObject[]).reduce(mergeConfig, {});
}

/** The study's sampler, pruner and seed, from the user's code. */
export function studyOf(
  tuning: Tuning,
  context: Context,
  { limits, space }: Pick<TuningSettings, 'limits' | 'space'>,
): Study {
  const { sampler, pruner, seed } = settingOf(tuning.study, context) ?? {};
  return defineStudy({ sampler, pruner, seed, space, direction: limits.direction, parallelism: limits.parallelism });
}

function directionOf(
  { score }: Tuning,
  given: TuningSettings['limits']['direction'] | undefined,
): TuningSettings['limits']['direction'] {
  if (typeof score !== 'string') {
    if (given) return given;
    throw new UserError("a score function needs study: { direction: 'maximize' } or 'minimize'.");
  }
  checkMetricNames([score]);
  const natural = higherIsBetter(score) ? 'maximize' : 'minimize';
  if (given === undefined || given === natural) return natural;
  throw new UserError(
    `study.direction is "${given}", which would pick the worst ${score}. Leave it out, or write "${natural}".`,
  );
}

/** What the code says, under what a `tuning` mapping in parameters.yml says. Undefined while tuning is off. */
export function readTuning(
  tuning: Tuning,
  context: Context,
  values: ParamValues,
): Omit<TuningSettings, 'nodes' | 'inputParams'> | undefined {
  const yaml = isPlainObject(values.get(['tuning'])) ? context.params.tuning : {};
  const fromYaml = (key: string) => (key in yaml ? values.get(['tuning', key]) : undefined);
  if (!checkValue('enabled', rule.boolean, fromYaml('enabled') ?? settingOf(tuning.enabled ?? true, context)))
    return undefined;

  const study = settingOf(tuning.study, context) ?? {};
  const optimize = settingOf(tuning.optimize, context) ?? {};
  refuseUnknown(study, STUDY_OPTIONS);
  refuseUnknown(optimize, LIMITS);
  const given = LIMITS.map((key) => {
    const value = fromYaml(key) ?? optimize[key];
    return value === undefined ? undefined : checkValue(key, key === 'timeout' ? SECONDS : COUNT, value as number);
  });
  const [nTrials = DEFAULT_TRIALS, parallelism, patience, timeout] = given;
  const space = JSON.parse(JSON.stringify({ ...settingOf(tuning.space, context), ...(fromYaml('space') as object) }));
  const asked = {
    direction: directionOf(tuning, study.direction),
    nTrials,
    parallelism: parallelism ?? 1,
    patience,
    timeout,
  };
  const checked = studyOf(tuning, context, { space, limits: asked });
  const isWidthFree = parallelism === undefined && ignoresResults(tuning, checked, asked);
  const limits = isWidthFree ? { ...asked, parallelism: MOST_PARALLEL, isWidthFree } : asked;

  // Reading a name that parameters.yml lacks fails with its near match.
  for (const name of Object.keys(space))
    name.split('.').reduce(
      (parent, key) => parent[key],
      values.view(() => {}),
    );
  if (Object.keys(space).length === 0 && !tuning.estimatorTrial && !tuning.preprocessTrial && !tuning.trainOnlyTrial) {
    throw new UserError('there is nothing to tune. Add space or estimatorTrial.');
  }
  return { name: study.name, space, limits };
}

/** Whether a read of params could see a value of the space. */
export function touchesSpace([kind, ...path]: readonly string[], space: object): boolean {
  const overlaps = (name: string): boolean =>
    name.split('.').every((key, index) => index >= path.length || key === path[index]);
  return kind === 'params' && Object.keys(space).some(overlaps);
}
