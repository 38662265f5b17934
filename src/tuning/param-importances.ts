import { seededRandom } from '../values/random.ts';
import { axisOf, snap } from './axis.ts';
import { fitProcess, MOST_OBSERVATIONS, standardize } from './gaussian-process.ts';
import type { TrialRecord } from './trial-record.ts';

export interface ParamImportance {
  readonly name: string;
  /** The shares add up to 1. */
  readonly importance: number;
}

const PROBES = 400;
/** Where a param stands in the trials that lack it. */
const ABSENT = 0.5;

/**
 * How much the score moves when one param alone is drawn anew, on a Gaussian process fitted to the complete trials.
 * Largest first, and empty unless at least two scores differ.
 */
export function paramImportances(trials: readonly TrialRecord[]): ParamImportance[] {
  const complete = trials.filter(({ state }) => state === 'complete');
  const sample = complete.filter((_, at) => at % Math.ceil(complete.length / MOST_OBSERVATIONS) === 0);
  if (new Set(sample.map(({ value }) => value)).size < 2) return [];
  const names = [...new Set(sample.flatMap(({ params }) => Object.keys(params)))].sort();
  const axes = sample.map(({ distributions }) =>
    names.map((name) => (Object.hasOwn(distributions, name) ? axisOf(distributions[name]!) : undefined)),
  );
  const process = fitProcess({
    points: sample.map(({ params }, row) =>
      names.map((name, at) => axes[row]![at]?.positionOf(params[name]!) ?? ABSENT),
    ),
    values: standardize(sample.map(({ value }) => value!)),
    categorical: names.map((_, at) => axes.some((row) => row[at]?.isCategorical)),
  });

  const random = seededRandom('importances');
  const effects = names.map(() => 0);
  for (let probe = 0; probe < PROBES; probe++) {
    const branch = axes[probe % axes.length]!;
    const draw = (): number[] => branch.map((axis) => (axis ? snap(axis, random()) : ABSENT));
    const [base, other] = [draw(), draw()];
    const { mean } = process.predict(base);
    for (const at of names.keys()) effects[at]! += (process.predict(base.with(at, other[at]!)).mean - mean) ** 2;
  }
  const total = effects.reduce((sum, effect) => sum + effect, 0);
  if (total === 0) return [];
  return names
    .map((name, at) => ({ name, importance: effects[at]! / total }))
    .sort((a, b) => b.importance - a.importance);
}
