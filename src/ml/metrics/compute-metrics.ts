import { UserError, unknownName } from '../../errors/user-error.ts';
import { warn } from '../../errors/warnings.ts';
import type { Table } from '../../table/table.ts';
import { type ClassColumns, type ClassOutcomes, readClassOutcomes } from './class-outcomes.ts';
import { CLASSIFICATION_METRICS, ClassificationInput } from './classification-metrics.ts';
import { ConfusionMatrix } from './confusion-matrix.ts';
import { type Metric, meanOf, type Outcomes, readOutcomes } from './outcomes.ts';
import { REGRESSION_METRICS } from './regression-metrics.ts';

type Task = 'classification' | 'regression';

export interface MetricOptions extends Partial<ClassColumns> {
  readonly task: Task;
  /** How many times as much as precision recall counts in `fMeasure`, 1 by default. */
  readonly beta?: number | undefined;
  /** `logLoss` keeps probabilities this far from 0 and 1, 1e-15 by default. */
  readonly eps?: number | undefined;
  /** Measures `r2` against 0 instead of the mean label. */
  readonly throughOrigin?: boolean | undefined;
}

const METRICS = { classification: CLASSIFICATION_METRICS, regression: REGRESSION_METRICS };
const TASKS: readonly Task[] = ['classification', 'regression'];
const EXAMPLES = { classification: '"accuracy", "auc" or "logLoss"', regression: '"rmse", "mae" or "r2"' };

function taskOf(name: string, expected?: Task): Task {
  const task = TASKS.find((candidate) => METRICS[candidate].has(name));
  if (task) return task;
  const known = (expected ? [expected] : TASKS).flatMap((candidate) => [...METRICS[candidate].keys()]);
  throw unknownName('metric', String(name), known);
}

/** Fails on a name that is no metric, or that is a metric of the other task. */
export function checkMetricNames(names: readonly string[], task?: Task): void {
  if (!Array.isArray(names) || names.length === 0) {
    throw new UserError('metrics must be a list of at least one name, such as ["auc", "logLoss"] or ["rmse"].');
  }
  for (const name of names) {
    const own = taskOf(name, task);
    if (task === undefined || own === task) continue;
    throw new UserError(`"${name}" is a metric for ${own}, but this model does ${task}. Try ${EXAMPLES[task]}.`);
  }
}

export function higherIsBetter(name: string): boolean {
  return METRICS[taskOf(name)].get(name)!.higherIsBetter;
}

/** Whether a metric's value depends on which of this many classes is positive. */
export function isAboutPositiveClass(name: string, numClasses: number): boolean {
  const isOneSided = CLASSIFICATION_METRICS.get(name)?.isOneSided;
  return isOneSided === 'always' || (isOneSided === 'ofTwo' && numClasses === 2);
}

const NO_ROWS = new Float64Array();
const TWO_CLASSES: ClassOutcomes = {
  labels: NO_ROWS,
  predictions: NO_ROWS,
  weights: undefined,
  scores: [],
  numClasses: 2,
  isBinary: true,
  positiveIndex: 1,
};

/** A metric that needs only predictions, from the counts of two classes. Class 1 is the positive one. */
export function metricOfMatrix(name: string, matrix: ConfusionMatrix): number {
  return CLASSIFICATION_METRICS.get(name)!.compute(new ClassificationInput(TWO_CLASSES, 1, 0, matrix));
}

/** Whether other predictions for the same labels and probabilities change a metric. An unknown one may change. */
export function dependsOnThreshold(name: string): boolean {
  const needs = CLASSIFICATION_METRICS.get(name)?.needs;
  if (needs !== 'predictions') return needs === undefined;
  const valueWith = (errors: number): number =>
    metricOfMatrix(
      name,
      new ConfusionMatrix([
        [4 - errors, errors],
        [errors, 4 - errors],
      ]),
    );
  return valueWith(1) !== valueWith(2);
}

function measure<Input>(
  metrics: ReadonlyMap<string, Metric<Input>>,
  names: readonly string[],
  outcomes: Outcomes,
  input: Input,
): Record<string, number> {
  const entries = names.map((name) => {
    const { compute, undefinedWhen = 'the values are too large' } = metrics.get(name)!;
    const value = compute(input);
    if (Number.isNaN(value)) {
      const reason = Number.isNaN(meanOf(outcomes, () => 0)) ? 'there are no rows, or none with weight' : undefinedWhen;
      warn('undefinedMetric', `${name} is undefined, because ${reason}. It is reported as NaN.`);
    }
    return [name, value];
  });
  return Object.fromEntries(entries);
}

/** Rows in memory, whose metrics can be had again for some of them, or with other weights. */
export interface MetricRows extends Outcomes {
  /** Absent for regression. */
  readonly numClasses?: number;
  measure(weights?: Float64Array): Record<string, number>;
  pick(rows: readonly number[]): MetricRows;
}

function metricRows<Own extends Outcomes & Pick<ClassOutcomes, 'scores'>>(
  outcomes: Own,
  compute: (outcomes: Own) => Record<string, number>,
): MetricRows {
  const { labels, predictions, weights, scores } = outcomes;
  const scratch: ClassOutcomes['scratch'] = [];
  return {
    ...outcomes,
    measure: (given = weights) => compute({ ...outcomes, scratch, weights: given }),
    pick(rows) {
      const of = (values: Float64Array): Float64Array => {
        const picked = new Float64Array(values.length === 0 ? 0 : rows.length);
        for (let at = 0; at < picked.length; at++) picked[at] = values[rows[at]!]!;
        return picked;
      };
      const columns = { labels: of(labels), predictions: of(predictions), weights: weights && of(weights) };
      return metricRows({ ...outcomes, ...columns, scores: scores.map(of) }, compute);
    },
  };
}

/** Reads what the named metrics need, in one scan. */
export async function readMetricRows(
  table: Table,
  names: readonly string[],
  options: MetricOptions,
): Promise<MetricRows> {
  const {
    task,
    labelCol = 'label',
    predictionCol = 'prediction',
    beta = 1,
    eps = 1e-15,
    throughOrigin = false,
  } = options;
  if (!TASKS.includes(task)) throw unknownName('task', String(task), TASKS);
  checkMetricNames(names, task);
  if (task === 'regression') {
    const outcomes = await readOutcomes(table, { ...options, labelCol, predictionCol });
    return metricRows(outcomes, (rows) => measure(REGRESSION_METRICS, names, rows, { ...rows, throughOrigin }));
  }
  if (!(beta > 0 && beta < Infinity)) throw new UserError(`beta must be a number above 0, not ${beta}.`);
  if (!(eps > 0 && eps < 0.5)) throw new UserError(`eps must be above 0 and below 0.5, not ${eps}.`);
  const needs = names.map((name) => CLASSIFICATION_METRICS.get(name)!.needs);
  const outcomes = await readClassOutcomes(table, { ...options, labelCol }, needs);
  return metricRows(outcomes, (rows) =>
    measure(CLASSIFICATION_METRICS, names, rows, new ClassificationInput(rows, beta, eps)),
  );
}

/** Computes the named metrics in one scan. A metric that is undefined on these rows is NaN, with a warning. */
export async function computeMetrics(
  table: Table,
  names: readonly string[],
  options: MetricOptions,
): Promise<Record<string, number>> {
  return (await readMetricRows(table, names, options)).measure();
}
