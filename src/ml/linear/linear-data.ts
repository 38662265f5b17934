import { listNames, UserError } from '../../errors/user-error.ts';
import { warn } from '../../errors/warnings.ts';
import type { Table } from '../../table/table.ts';
import { type FeatureMatrix, type FeatureSpace, namesOf } from '../core/features.ts';
import { warnOfUnusedParam } from '../core/stage-error.ts';
import { readTrainingData } from '../core/training-data.ts';
import { Arena } from './kernel/arena.ts';
import { ColumnKernel } from './kernel/column-kernel.ts';
import type { LinearParams } from './linear-params.ts';
import { type FeatureStatistics, featureStatistics, type Weighting, weightingOf } from './statistics.ts';

/** Checked training rows. Dense features and the weights lie in the arena. */
export interface LinearData {
  readonly arena: Arena;
  readonly features: FeatureMatrix;
  readonly space: FeatureSpace;
  readonly labels: Float64Array;
  readonly weighting: Weighting;
  readonly statistics: FeatureStatistics;
}

export function nonFiniteFeatures(names: readonly string[]): UserError {
  return new UserError(
    `a linear model needs finite features, but there is a null, NaN or infinity in ${listNames(names)}. ` +
      'Fill it in with Imputer, or filter those rows out.',
  );
}

/** The data is valid until `fit` ends. */
export async function withLinearData<T>(
  table: Table,
  { stageName, params }: { readonly stageName: string; readonly params: LinearParams },
  classValues: readonly number[] | undefined,
  fit: (data: LinearData) => Promise<T>,
): Promise<T> {
  const penalty = { elasticNetParam: params.elasticNetParam > 0, standardization: !params.standardization };
  for (const [name, isSet] of Object.entries(penalty))
    if (isSet && params.regParam === 0) warnOfUnusedParam(stageName, name, 'a regParam above 0');
  const arena = new Arena();
  try {
    const { features, space, labels, weights } = await readTrainingData(table, { ...params, classValues }, (length) =>
      arena.floats(length),
    );
    const weighting = weightingOf(weights, arena.floats(features.rowCount));
    const statistics = featureStatistics(features, weighting, new ColumnKernel(arena));
    checkFeatures(statistics, space, params);
    return await fit({ arena, features, space, labels, weighting, statistics });
  } finally {
    arena.release();
  }
}

function checkFeatures({ means, deviations }: FeatureStatistics, space: FeatureSpace, params: LinearParams): void {
  const namesWhere = (test: (mean: number, feature: number) => boolean): string[] =>
    means.some(test) ? namesOf(space, params.featuresCol).filter((_, feature) => test(means[feature]!, feature)) : [];
  const nonFinite = namesWhere((mean) => !Number.isFinite(mean));
  if (nonFinite.length > 0) throw nonFiniteFeatures(nonFinite);
  const constant = params.fitIntercept ? [] : namesWhere((mean, feature) => mean !== 0 && deviations[feature] === 0);
  if (constant.length === 0) return;
  warn(
    'constantFeature',
    `A constant feature gets the coefficient 0, so ${listNames(constant)} cannot stand in for an intercept. Set fitIntercept.`,
  );
}
