import { warn } from '../../errors/warnings.ts';
import type { ClassOutcomes, Evidence } from './class-outcomes.ts';
import { type BinaryCounts, type ConfusionMatrix, pooled, tally } from './confusion-matrix.ts';
import { type Metric, meanOf } from './outcomes.ts';
import { areaUnderPr, areaUnderRoc, type Ranking, rank } from './ranking.ts';

/** The rows, and the summaries of them that several metrics share, each made once. */
export class ClassificationInput {
  #matrix: ConfusionMatrix | undefined;
  readonly #rankings: Ranking[] = [];

  constructor(
    readonly outcomes: ClassOutcomes,
    readonly beta: number,
    readonly eps: number,
    matrix?: ConfusionMatrix,
  ) {
    this.#matrix = matrix;
  }

  get matrix(): ConfusionMatrix {
    this.#matrix ??= tally(this.outcomes);
    return this.#matrix;
  }

  ranking(classIndex: number): Ranking {
    this.#rankings[classIndex] ??= rank(this.outcomes, classIndex);
    return this.#rankings[classIndex];
  }
}

export interface ClassificationMetric extends Metric<ClassificationInput> {
  readonly needs: Evidence;
  /** When its value depends on which class is positive. */
  readonly isOneSided?: 'always' | 'ofTwo';
}

type Entry = readonly [name: string, metric: ClassificationMetric];
type Compute = ClassificationMetric['compute'];
type Traits = Omit<ClassificationMetric, 'compute'>;

interface ClassValue {
  readonly value: number;
  readonly support: number;
}

function average(classes: readonly ClassValue[], weightOf: (item: ClassValue) => number): number {
  const total = (term: (item: ClassValue) => number): number => classes.reduce((sum, item) => sum + term(item), 0);
  return total((item) => item.value * weightOf(item)) / total(weightOf);
}

export function prefixed(prefix: string, name: string): string {
  return prefix + name[0]!.toUpperCase() + name.slice(1);
}

/** The bare name is the positive class's value where there are two classes, else the weighted average. */
function forms(
  name: string,
  traits: Traits,
  ofPositive: Compute,
  ofEach: (input: ClassificationInput, countsAbsent: boolean) => ClassValue[],
): Entry[] {
  const weighted: Compute = (input) => average(ofEach(input, false), ({ support }) => support);
  // The area under the ROC curve is the same for either of two classes.
  const isOneSided = ['auc', 'areaUnderROC'].includes(name) ? undefined : 'ofTwo';
  return [
    [name, { ...traits, isOneSided, compute: (input) => (input.outcomes.isBinary ? ofPositive : weighted)(input) }],
    [`${name}ByLabel`, { ...traits, isOneSided: 'always', compute: ofPositive }],
    [prefixed('macro', name), { ...traits, compute: (input) => average(ofEach(input, true), () => 1) }],
    [prefixed('weighted', name), { ...traits, compute: weighted }],
  ];
}

function rate(
  name: string,
  higherIsBetter: boolean,
  undefinedWhen: string,
  of: (counts: BinaryCounts, beta: number) => number,
): Entry[] {
  const traits: Traits = { needs: 'predictions', higherIsBetter, undefinedWhen };
  const occurs = (counts: BinaryCounts): boolean => counts.support > 0 || counts.falsePositives > 0;
  const ofEach = ({ matrix, beta }: ClassificationInput, countsAbsent: boolean): ClassValue[] =>
    matrix.classes.flatMap((counts, index) => {
      if (!(countsAbsent ? occurs(counts) : counts.support > 0)) return [];
      const value = of(counts, beta);
      if (Number.isNaN(value)) {
        warn('undefinedMetric', `the ${name} of class ${index} counts as 0 in an average, because ${undefinedWhen}.`);
      }
      return [{ value: value || 0, support: counts.support }];
    });
  const micro: Compute = ({ matrix, beta }) => of(pooled(matrix.classes.filter(occurs)), beta);
  return [
    ...forms(name, traits, ({ matrix, outcomes, beta }) => of(matrix.classes[outcomes.positiveIndex]!, beta), ofEach),
    [prefixed('micro', name), { ...traits, compute: micro }],
  ];
}

function area(name: string, of: (ranking: Ranking) => number): Entry[] {
  const undefinedWhen = 'it needs rows both of the class and of another';
  return forms(
    name,
    { needs: 'scores', higherIsBetter: true, undefinedWhen },
    (input) => of(input.ranking(input.outcomes.positiveIndex)),
    (input) =>
      input.outcomes.scores
        .map((_, index) => input.ranking(index))
        .filter(({ positives }) => positives > 0)
        .map((ranking) => ({ value: of(ranking), support: ranking.positives })),
  );
}

function overall(name: string, higherIsBetter: boolean, compute: Compute, undefinedWhen?: string): Entry {
  return [name, { needs: 'predictions', higherIsBetter, compute, undefinedWhen }];
}

function logLoss({ outcomes, eps }: ClassificationInput): number {
  const { labels, scores } = outcomes;
  return meanOf(outcomes, (row) => -Math.log(Math.min(Math.max(scores[labels[row]!]![row]!, eps), 1 - eps)));
}

function brier({ outcomes }: ClassificationInput): number {
  const { labels, scores } = outcomes;
  const total = scores.reduce(
    (sum, chances, index) => sum + meanOf(outcomes, (row) => (chances[row]! - Number(labels[row] === index)) ** 2),
    0,
  );
  // With two classes both terms are equal, and the convention counts one.
  return outcomes.isBinary ? total / 2 : total;
}

function prevalence({ matrix, outcomes }: ClassificationInput): number {
  return matrix.classes[outcomes.positiveIndex]!.prevalence;
}

const NO_POSITIVES = 'no row belongs to the class';
const NO_NEGATIVES = 'every row belongs to the class';
const NEVER_SEEN = 'no row belongs to the class or is predicted to';

export const CLASSIFICATION_METRICS: ReadonlyMap<string, ClassificationMetric> = new Map([
  overall('accuracy', true, ({ matrix }) => matrix.accuracy),
  ['logLoss', { needs: 'probabilities', higherIsBetter: false, compute: logLoss }],
  ['brier', { needs: 'probabilities', higherIsBetter: false, compute: brier }],
  overall('kappa', true, ({ matrix }) => matrix.kappa, 'all labels and predictions are of one class'),
  ...area('auc', areaUnderRoc),
  ...area('prAuc', (ranking) => areaUnderPr(ranking, 'steps')),
  ...rate('f1', true, NEVER_SEEN, (counts) => counts.fBeta(1)),
  ...rate('precision', true, 'no row is predicted to belong to the class', (counts) => counts.precision),
  ...rate('recall', true, NO_POSITIVES, (counts) => counts.recall),
  ...rate('truePositiveRate', true, NO_POSITIVES, (counts) => counts.recall),
  ...rate('falsePositiveRate', false, NO_NEGATIVES, (counts) => counts.falsePositiveRate),
  ...rate('specificity', true, NO_NEGATIVES, (counts) => counts.specificity),
  ...rate('f2', true, NEVER_SEEN, (counts) => counts.fBeta(2)),
  ...rate('fMeasure', true, NEVER_SEEN, (counts, beta) => counts.fBeta(beta)),
  ...area('areaUnderROC', areaUnderRoc),
  ...area('areaUnderPR', (ranking) => areaUnderPr(ranking, 'lines')),
  overall('errorRate', false, ({ matrix }) => matrix.errorRate),
  overall('hammingLoss', false, ({ matrix }) => matrix.errorRate),
  overall('nullErrorRate', false, ({ matrix }) => matrix.nullErrorRate),
  ['prevalence', { needs: 'predictions', higherIsBetter: true, isOneSided: 'always', compute: prevalence }],
]);
