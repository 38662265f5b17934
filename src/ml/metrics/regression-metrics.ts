import { type Metric, meanOf, type Outcomes } from './outcomes.ts';

export interface RegressionInput extends Outcomes {
  /** Measures R² against 0 instead of the mean label. */
  readonly throughOrigin: boolean;
}

function meanError(outcomes: Outcomes, size: (error: number, label: number) => number): number {
  const { labels, predictions } = outcomes;
  return meanOf(outcomes, (row) => size(predictions[row]! - labels[row]!, labels[row]!));
}

function meanSquaredError(outcomes: Outcomes): number {
  return meanError(outcomes, (error) => error * error);
}

function meanLabel(outcomes: Outcomes): number {
  const { labels, weights } = outcomes;
  // Measured from one label, so that the mean of equal labels is that label exactly.
  const base = labels[weights?.findIndex((weight) => weight > 0) ?? 0]!;
  return base + meanOf(outcomes, (row) => labels[row]! - base);
}

function spreadAround(center: number, values: Float64Array, outcomes: Outcomes): number {
  return meanOf(outcomes, (row) => (values[row]! - center) ** 2);
}

export const REGRESSION_METRICS: ReadonlyMap<string, Metric<RegressionInput>> = new Map(
  Object.entries<Metric<RegressionInput>>({
    rmse: { higherIsBetter: false, compute: (input) => Math.sqrt(meanSquaredError(input)) },
    mse: { higherIsBetter: false, compute: meanSquaredError },
    mae: { higherIsBetter: false, compute: (input) => meanError(input, Math.abs) },
    mape: {
      higherIsBetter: false,
      undefinedWhen: 'a label is 0',
      compute: (input) => meanError(input, (error, label) => (label === 0 ? Number.NaN : Math.abs(error / label))),
    },
    r2: {
      higherIsBetter: true,
      undefinedWhen: 'all labels are equal',
      compute(input) {
        const spread = spreadAround(input.throughOrigin ? 0 : meanLabel(input), input.labels, input);
        return spread > 0 ? 1 - meanSquaredError(input) / spread : Number.NaN;
      },
    },
    var: { higherIsBetter: true, compute: (input) => spreadAround(meanLabel(input), input.predictions, input) },
  }),
);
