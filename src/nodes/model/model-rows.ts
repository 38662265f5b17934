import { declaredClasses, isClassValue, labelValues } from '../../ml/core/classes.ts';
import { inLayoutOf, type PredictionLayout } from '../../models/predictions.ts';
import type { PipelineDefinition, PredictionColumns } from '../../pipeline/definition.ts';
import type { Scope } from '../../pipeline/node/scope.ts';
import { findColumn, isNumeric } from '../../table/schema.ts';
import type { Table } from '../../table/table.ts';
import { hasValidation, splitsOf } from '../steps.ts';
import { joinId } from '../tables/ids.ts';
import { SPLIT_ID } from './ids.ts';
import { divide } from './split.ts';
import { trainingRows } from './training-rows.ts';

/** The rows of one fit. */
export interface Rows {
  /** Every row of the train source. */
  readonly all: Table;
  readonly train: Table;
  readonly val?: Table;
}

/** Whether `final: 'refit'` is written out, so that a single validation is followed by a refit too. */
export function asksForRefit(definition: PipelineDefinition): boolean {
  return definition.model?.final === 'refit' && hasValidation(definition);
}

export function hasFolds(scope: Scope): boolean {
  const { split } = scope.session.code.definition.model!;
  return split !== undefined && scope.metadata(SPLIT_ID).kind !== 'holdOut';
}

/** The rows of the scope's fold, or of the one validation, if there is any. */
export async function rowsOf(scope: Scope, fold = scope.part): Promise<Rows> {
  const { definition } = scope.session.code;
  if (!definition.model!.split) {
    const train = await trainingRows(scope, 'train');
    return {
      all: train,
      train,
      val: splitsOf(definition).includes('val') ? await trainingRows(scope, 'val') : undefined,
    };
  }
  const all = await scope.table({ node: SPLIT_ID, table: 'table' });
  return { all, ...divide(all, scope.metadata(SPLIT_ID), fold) };
}

/** The training and validation rows together. */
export async function refitRows(scope: Scope): Promise<Rows> {
  const train = scope.session.code.definition.model!.split
    ? await scope.table({ node: SPLIT_ID, table: 'table' })
    : (await trainingRows(scope, 'train')).union(await trainingRows(scope, 'val'));
  return { all: train, train };
}

/** The numbers of a classifier's label in all rows, so that a fold that lacks a class still has a probability for it. */
export async function classValuesOf(
  scope: Scope,
  { all, val }: Rows,
  { task, labelCol }: PredictionColumns,
): Promise<number[] | undefined> {
  const label = findColumn(await all.schema(), labelCol);
  if (task !== 'classification' || !label || !isNumeric(label) || declaredClasses(label)) return undefined;
  const labels =
    val && !scope.session.code.definition.model!.split ? all.select(labelCol).union(val.select(labelCol)) : all;
  const values = await labelValues(labels, labelCol);
  // If the label holds no classes, the classifier reports that.
  return values.every((value) => isClassValue(value)) ? values : undefined;
}

/** The folds' stored predictions as one table, in this layout. */
export function outOfFold(
  scope: Scope,
  layout: PredictionLayout,
  folds: readonly { readonly val: Table; readonly columns: PredictionColumns }[],
): Table {
  const [first, ...others] = folds.map(({ val, columns }) => inLayoutOf(layout, val, columns));
  const { keys } = scope.metadata(joinId('train'));
  return first!.union(...others).orderBy(...new Set([...keys, 'fold']));
}
