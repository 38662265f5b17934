import { UserError } from '../../errors/user-error.ts';
import { callKernel, denseOutput } from '../../table/duckdb/kernel-call.ts';
import type { Column } from '../../table/schema.ts';
import type { Sql } from '../../table/sql.ts';
import { describeStage } from '../core/encode.ts';
import { type FeatureMatrix, featureArguments, featuresOfChunk } from '../core/features.ts';
import type { PredictionModel } from '../core/prediction-model.ts';
import type { PredictorSpecs } from '../core/predictor-params.ts';
import { blame } from '../core/stage-error.ts';
import { featureColumns } from './feature-columns.ts';
import { nonFiniteFeatures } from './linear-data.ts';
import type { LinearState } from './linear-state.ts';

/** A dense vector with each output's `intercept + coefficients · features`. `mirror` puts the negative of the one first. */
export function marginsOf(
  model: PredictionModel<PredictorSpecs, LinearState>,
  features: Column,
  { mirror }: { mirror: boolean },
): Sql {
  const { coefficients, intercepts, space } = model.state;
  return callKernel(
    {
      identity: () => describeStage(model).digest,
      output: denseOutput(coefficients.length + Number(mirror)),
      run(chunk) {
        const matrix = featuresOfChunk(chunk, features, space.size);
        const margins = coefficients.map((row, output) => multiply(matrix, row, intercepts[output]!));
        if (!margins.every(isAllFinite)) throw blame(model.stageName, explainNonFinite(matrix, model.featureNames));
        return mirror ? [negated(margins[0]!), ...margins] : margins;
      },
    },
    featureArguments(features),
  );
}

function multiply(matrix: FeatureMatrix, coefficients: Float64Array, intercept: number): Float64Array {
  const { rowCount, values } = matrix;
  const margins = new Float64Array(rowCount).fill(intercept);
  if (matrix.layout === 'dense') {
    for (let feature = 0; feature < matrix.size; feature++) {
      const [coefficient, start] = [coefficients[feature]!, feature * rowCount];
      for (let row = 0; row < rowCount; row++) margins[row]! += coefficient * values[start + row]!;
    }
    return margins;
  }
  const { offsets, indices } = matrix;
  for (let row = 0; row < rowCount; row++) {
    for (let entry = offsets[row]!; entry < offsets[row + 1]!; entry++) {
      margins[row]! += coefficients[indices[entry]!]! * values[entry]!;
    }
  }
  return margins;
}

function negated(values: Float64Array): Float64Array {
  const result = new Float64Array(values.length);
  for (let i = 0; i < values.length; i++) result[i] = -values[i]!;
  return result;
}

function isAllFinite(values: Float64Array): boolean {
  for (let i = 0; i < values.length; i++) if (!Number.isFinite(values[i])) return false;
  return true;
}

function explainNonFinite(matrix: FeatureMatrix, names: readonly string[]): UserError {
  const columnOf = featureColumns(matrix);
  const culprits = names.filter((_, feature) => !isAllFinite(columnOf(feature).values));
  if (culprits.length > 0) return nonFiniteFeatures(culprits);
  return new UserError(
    "a row's score overflows, since its features are far beyond those of the fit. Check their units.",
  );
}
