import type { Scope } from '../pipeline/scope.ts';
import { findColumn } from '../table/schema.ts';
import { sql } from '../table/sql.ts';
import type { Table } from '../table/table.ts';
import { divide, SPLIT_ID, type SplitFacts } from './split.ts';
import { splitsOf } from './splits.ts';
import type { ModelFacts } from './trained-model.ts';
import { trainingRows } from './training-rows.ts';

/** The rows of one fit. */
export interface Rows {
  /** Every row of the train source. */
  readonly all: Table;
  readonly train: Table;
  readonly val?: Table;
}

export async function rowsOf(scope: Scope): Promise<Rows> {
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
  const split = scope.facts<SplitFacts>(SPLIT_ID);
  return split.kind === 'holdOut' || scope.part !== undefined
    ? { all, ...divide(all, split, scope.part) }
    : { all, train: all };
}

/** Counted on all rows, so that a fold that lacks a class still has a probability for it. */
export async function countClasses(all: Table, { columns }: ModelFacts): Promise<number | undefined> {
  const label = findColumn(await all.schema(), columns.labelCol);
  if (columns.task !== 'classification' || !label || label.meta?.labels || label.type === 'boolean') return undefined;
  const [row] = await all.select({ highest: sql`max(${sql.id(label.name)})::DOUBLE` }).toRows();
  // A label that is no class index is the classifier's to refuse.
  return Number.isInteger(row!.highest) && row!.highest < 1000 ? row!.highest + 1 : undefined;
}
