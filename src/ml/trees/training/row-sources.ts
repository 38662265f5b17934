import { UserError } from '../../../errors/user-error.ts';
import { warn } from '../../../errors/warnings.ts';
import { findColumn, requireColumn, type Schema } from '../../../table/schema.ts';
import { sql } from '../../../table/sql.ts';
import type { Table } from '../../../table/table.ts';
import { type FeatureSpace, requireSameFeatures } from '../../core/features.ts';
import type { FitContext } from '../../core/fit-context.ts';
import type { ParamValues } from '../../core/param.ts';
import { requireNumbers } from '../../core/predictor.ts';
import { featureSpaceOf } from '../../core/training-data.ts';
import type { TreeSpecs } from '../tree-params.ts';
import type { RowSource } from './binned-rows.ts';

export function checkIndicator(schema: Schema, name: string | undefined): void {
  if (name === undefined) return;
  const { type, sqlType } = requireColumn(schema, name);
  if (type !== 'boolean') throw new UserError(`validationIndicatorCol "${name}" must be BOOLEAN, but is ${sqlType}.`);
}

async function validationSource(table: Table, train: RowSource, space: FeatureSpace): Promise<RowSource> {
  const schema = await table.schema();
  const { featuresCol, labelCol, weightCol } = train;
  requireNumbers(schema, labelCol);
  const { size } = await featureSpaceOf(table, requireSameFeatures(schema, featuresCol, space));
  if (size !== space.size) {
    throw new UserError(
      `"${featuresCol}" has ${space.size} features in the training rows, but ${size} in the validation rows.`,
    );
  }
  // Weights are often made for the training rows alone.
  return { ...train, table, weightCol: weightCol && findColumn(schema, weightCol)?.name };
}

/** The rows to train on, and then those to validate on, if there are any and their scores are of use. */
export async function rowSources(
  table: Table,
  space: FeatureSpace,
  { featuresCol, labelCol, weightCol, validationIndicatorCol: indicator }: ParamValues<TreeSpecs>,
  context: FitContext,
  stopsEarly: boolean,
): Promise<RowSource[]> {
  const [training, validation] = indicator
    ? [table.filter(sql`${sql.id(indicator)} IS NOT TRUE`), table.filter(sql`${sql.id(indicator)}`)]
    : [table, context.validation];
  const train = { table: training, featuresCol, labelCol, weightCol };
  if (!(stopsEarly || indicator || context.wantsValidationScores)) return [train];
  if (validation && (await validation.limit(1).count()) > 0)
    return [train, await validationSource(validation, train, space)];
  if (stopsEarly) {
    warn(
      'noValidationRows',
      'early stopping is on, but there are no validation rows, so every iteration runs. ' +
        'Split the rows, or set validationIndicatorCol.',
    );
  }
  return [train];
}
