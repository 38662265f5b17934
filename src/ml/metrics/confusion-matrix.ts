import type { Table } from '../../table/table.ts';
import { type ClassColumns, type ClassOutcomes, readClassOutcomes } from './class-outcomes.ts';

function sum(values: readonly number[]): number {
  return values.reduce((total, value) => total + value, 0);
}

/** One class against the rest. A rate with nothing to divide by is NaN. */
export class BinaryCounts {
  constructor(
    readonly truePositives: number,
    readonly falsePositives: number,
    readonly falseNegatives: number,
    readonly trueNegatives: number,
  ) {}

  /** The weight of the rows that belong to the class. */
  get support(): number {
    return this.truePositives + this.falseNegatives;
  }

  get prevalence(): number {
    return this.support / (this.support + this.falsePositives + this.trueNegatives);
  }

  get precision(): number {
    return this.truePositives / (this.truePositives + this.falsePositives);
  }

  /** Also called the true positive rate, or sensitivity. */
  get recall(): number {
    return this.truePositives / this.support;
  }

  get falsePositiveRate(): number {
    return this.falsePositives / (this.falsePositives + this.trueNegatives);
  }

  get specificity(): number {
    return this.trueNegatives / (this.falsePositives + this.trueNegatives);
  }

  /** The harmonic mean of precision and recall, where recall counts `beta` times as much. */
  fBeta(beta = 1): number {
    const hits = (1 + beta ** 2) * this.truePositives;
    return hits / (hits + beta ** 2 * this.falseNegatives + this.falsePositives);
  }
}

export class ConfusionMatrix {
  /** `counts[actual][predicted]`: a number of rows, or their weight. */
  readonly counts: readonly (readonly number[])[];
  readonly total: number;
  readonly #actual: readonly number[];
  readonly #predicted: readonly number[];

  constructor(counts: readonly (readonly number[])[]) {
    this.counts = counts;
    this.#actual = counts.map(sum);
    this.#predicted = counts.map((_, predicted) => sum(counts.map((row) => row[predicted]!)));
    this.total = sum(this.#actual);
  }

  get accuracy(): number {
    return sum(this.counts.map((row, index) => row[index]!)) / this.total;
  }

  get errorRate(): number {
    return 1 - this.accuracy;
  }

  /** The error rate of always predicting the most common class. */
  get nullErrorRate(): number {
    return 1 - Math.max(...this.#actual) / this.total;
  }

  /** Cohen's kappa: how far the accuracy has come from chance towards 1. */
  get kappa(): number {
    const chance = sum(
      this.#actual.map((actual, index) => (actual / this.total) * (this.#predicted[index]! / this.total)),
    );
    return (this.accuracy - chance) / (1 - chance);
  }

  /** Each class against the rest, by class index. */
  get classes(): BinaryCounts[] {
    return this.counts.map((row, index) => {
      const [hits, actual] = [row[index]!, this.#actual[index]!];
      const falseAlarms = this.#predicted[index]! - hits;
      return new BinaryCounts(hits, falseAlarms, actual - hits, Math.max(0, this.total - actual - falseAlarms));
    });
  }
}

/** The counts of several classes added up, from which micro averages come. */
export function pooled(classes: readonly BinaryCounts[]): BinaryCounts {
  return new BinaryCounts(
    sum(classes.map((counts) => counts.truePositives)),
    sum(classes.map((counts) => counts.falsePositives)),
    sum(classes.map((counts) => counts.falseNegatives)),
    sum(classes.map((counts) => counts.trueNegatives)),
  );
}

export function tally({ labels, predictions, weights, numClasses }: ClassOutcomes): ConfusionMatrix {
  const counts = Array.from({ length: numClasses }, () => new Array<number>(numClasses).fill(0));
  for (let row = 0; row < labels.length; row++)
    counts[labels[row]!]![predictions[row]!]! += weights ? weights[row]! : 1;
  return new ConfusionMatrix(counts);
}

/** Counts a table's rows by actual and predicted class. */
export async function confusionMatrix(
  table: Table,
  columns: Partial<Omit<ClassColumns, 'positiveIndex' | 'positiveLabel'>> = {},
): Promise<ConfusionMatrix> {
  const { labelCol = 'label', probabilityCol = 'probability' } = columns;
  return tally(await readClassOutcomes(table, { ...columns, labelCol, probabilityCol }, ['predictions']));
}
