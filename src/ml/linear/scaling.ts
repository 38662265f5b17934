import type { FeatureStatistics } from './statistics.ts';

/** The solver's columns, each `(feature − center) / scale`. A constant feature has none, and so no coefficient. */
export interface Scaling {
  /** The index of each column's feature, rising. */
  readonly features: Int32Array;
  readonly centers: Float64Array;
  readonly scales: Float64Array;
  /** Whether a column of ones follows. */
  readonly hasIntercept: boolean;
}

/** A linear model in the features' own units. */
export interface LinearFunction {
  /** One row for each output, with a value for each feature. */
  readonly coefficients: readonly Float64Array[];
  readonly intercepts: readonly number[];
}

/**
 * Gives every column about the same curvature, which changes the path to the minimum and not the minimum. `stiffness`
 * is what an L2 penalty adds to a feature's spread.
 */
export function chooseScaling(
  { means, deviations, densities }: FeatureStatistics,
  hasIntercept: boolean,
  stiffness: (feature: number) => number,
): Scaling {
  const varying: number[] = [];
  for (let feature = 0; feature < means.length; feature++) if (deviations[feature]! > 0) varying.push(feature);
  const features = new Int32Array(varying);
  const [centers, scales] = [new Float64Array(features.length), new Float64Array(features.length)];
  for (let column = 0; column < features.length; column++) {
    const feature = features[column]!;
    // Centring would fill in a sparse column, whose mean is small beside its spread anyway.
    const center = hasIntercept && densities[feature]! > 0.5 ? means[feature]! : 0;
    centers[column] = center;
    scales[column] = Math.hypot(deviations[feature]!, means[feature]! - center, stiffness(feature));
  }
  return { features, centers, scales, hasIntercept };
}

/** From the solver's variables, `outputs × columns`, back to `size` features. */
export function unscale(x: Float64Array, scaling: Scaling, outputs: number, size: number): LinearFunction {
  const { features, centers, scales, hasIntercept } = scaling;
  const width = x.length / outputs;
  const coefficients = Array.from({ length: outputs }, () => new Float64Array(size));
  const intercepts = coefficients.map((row, output) => {
    let intercept = hasIntercept ? x[(output + 1) * width - 1]! : 0;
    for (let column = 0; column < features.length; column++) {
      const coefficient = x[output * width + column]! / scales[column]!;
      row[features[column]!] = coefficient;
      intercept -= coefficient * centers[column]!;
    }
    return intercept;
  });
  return { coefficients, intercepts };
}
