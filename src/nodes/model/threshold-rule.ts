import { checkValue, refuseUnknown, rule, showValue } from '../../errors/options.ts';
import { UserError } from '../../errors/user-error.ts';
import { silenceWarnings, warn } from '../../errors/warnings.ts';
import { bestThreshold, matrixAbove } from '../../ml/metrics/best-threshold.ts';
import {
  checkMetricNames,
  dependsOnThreshold,
  higherIsBetter,
  metricOfMatrix,
} from '../../ml/metrics/compute-metrics.ts';
import { ConfusionMatrix } from '../../ml/metrics/confusion-matrix.ts';
import type { Ranking } from '../../ml/metrics/ranking.ts';
import type { ThresholdRule } from '../../pipeline/definition.ts';
import type { Scope } from '../../pipeline/node/scope.ts';
import { figure } from '../../values/format.ts';
import { isPlainObject } from '../../values/json.ts';

const COSTS = ['falsePositive', 'falseNegative'] as const;

/** The pipeline's `model.threshold`, checked. */
export function thresholdRuleOf(scope: Scope): ThresholdRule {
  const setting = scope.session.code.definition.model!.threshold;
  const given: unknown = typeof setting === 'function' ? setting(scope.context()) : setting;
  if (typeof given === 'number') return checkValue('model.threshold', rule.number({ min: 0, max: 1 }), given);
  if (isPlainObject(given)) refuseUnknown(given, ['metric', 'costs']);
  // A copy, because params refuse a name that they lack. A null counts as absent, so that `--set` can switch between the two.
  const { metric, costs } = { ...Object(given) };
  if (typeof metric === 'string' && !costs) {
    checkMetricNames([metric], 'classification');
    if (dependsOnThreshold(metric)) return { metric };
    throw new UserError(`${metric} is the same at every threshold, so it cannot choose one. Try "f1" or "accuracy".`);
  }
  if (isPlainObject(costs) && !metric) {
    refuseUnknown(costs, COSTS, 'cost');
    const [falsePositive, falseNegative] = COSTS.map((name) =>
      checkValue(`costs.${name}`, rule.number({ above: 0 }), costs[name] as number),
    );
    return { costs: { falsePositive: falsePositive!, falseNegative: falseNegative! } };
  }
  throw new UserError(
    "model.threshold must be a number, { metric: 'f1' } or { costs: { falsePositive, falseNegative } }, " +
      `but is ${showValue(given)}.`,
  );
}

interface Goal {
  readonly name: string;
  readonly isGain: boolean;
  measure(matrix: ConfusionMatrix): number;
}

function goalOf(given: Exclude<ThresholdRule, number>): Goal {
  if ('metric' in given) {
    const { metric } = given;
    return { name: metric, isGain: higherIsBetter(metric), measure: (matrix) => metricOfMatrix(metric, matrix) };
  }
  const { falsePositive, falseNegative } = given.costs;
  return {
    name: `mean cost (${falsePositive} per false positive, ${falseNegative} per false negative)`,
    isGain: false,
    measure: ({ counts, total }) => (counts[0]![1]! * falsePositive + counts[1]![0]! * falseNegative) / total,
  };
}

/** Whether more errors of one kind leave the goal's value alone, as false positives do recall. */
function isOneSided({ measure }: Goal): boolean {
  const valueWith = (falsePositives: number, falseNegatives: number): number =>
    measure(
      new ConfusionMatrix([
        [5, falsePositives],
        [falseNegatives, 3],
      ]),
    );
  return [valueWith(2, 1), valueWith(1, 2)].includes(valueWith(1, 1));
}

/** The best threshold for these ranked rows, and why. `rows` names them. */
export async function chooseThreshold(
  given: Exclude<ThresholdRule, number>,
  ranking: Ranking,
  rows: string,
): Promise<{ value: number; reason: string }> {
  if (ranking.positives === 0 || ranking.negatives === 0)
    throw new UserError(
      `the ${rows} lack a class, so they cannot choose a threshold. Hold out more, or give a number.`,
    );
  const goal = goalOf(given);
  const { name, isGain, measure } = goal;
  const { threshold, matrix, best, plain } = await silenceWarnings(async () => {
    const cut = bestThreshold(ranking, (each) => (isGain ? measure(each) : -measure(each)));
    return { ...cut, best: measure(cut.matrix), plain: measure(matrixAbove(ranking, 0.5)) };
  });
  if ('metric' in given && isOneSided(goal)) {
    warn(
      'extremeThreshold',
      `${name} counts one kind of error only, so it favours an extreme threshold. Try "f1", or costs.`,
    );
  } else if (matrix.classes.some(({ truePositives, falsePositives }) => truePositives + falsePositives === 0)) {
    warn(
      'extremeThreshold',
      `the best threshold gives all ${rows} the same class. The model does not help with this goal.`,
    );
  }
  const most = isGain ? 'highest' : 'lowest';
  return {
    value: threshold,
    reason: `It has the ${most} ${name} on the ${rows}: ${figure(best)}, against ${figure(plain)} at 0.5.`,
  };
}
