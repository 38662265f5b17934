import { UserError } from '../../../errors/user-error.ts';
import { requireColumn, type Schema } from '../../../table/schema.ts';
import { sql } from '../../../table/sql.ts';
import type { Table } from '../../../table/table.ts';
import type { FeatureSpace } from '../../core/features.ts';
import type { FitContext } from '../../core/fit-context.ts';
import type { ParamValues } from '../../core/param.ts';
import { type TrainingColumns, validationColumns } from '../../core/training-data.ts';
import type { TreeSpecs } from '../tree-params.ts';
import type { RowSource } from './binned-rows.ts';

export function checkIndicator(schema: Schema, name: string | undefined): void {
  if (name === undefined) return;
  const { type, sqlType } = requireColumn(schema, name);
  if (type !== 'boolean') throw new UserError(`validationIndicatorCol "${name}" must be BOOLEAN, but is ${sqlType}.`);
}

/** The rows to train on, and then those to validate on, if there are any and their scores are of use. */
export async function rowSources(
  table: Table,
  space: FeatureSpace,
  {
    featuresCol,
    labelCol,
    weightCol,
    classValues,
    validationIndicatorCol: indicator,
  }: ParamValues<TreeSpecs> & TrainingColumns,
  context: FitContext,
  stopsEarly: boolean,
): Promise<RowSource[]> {
  const [training, validation] = indicator
    ? [table.filter(sql`${sql.id(indicator)} IS NOT TRUE`), table.filter(sql`${sql.id(indicator)}`)]
    : [table, context.validation];
  const train = { table: training, featuresCol, labelCol, weightCol, classValues };
  if (!(stopsEarly || indicator || context.wantsValidationScores)) return [train];
  const columns = await validationColumns(validation, train, space);
  return columns ? [train, { ...columns, table: validation! }] : [train];
}
