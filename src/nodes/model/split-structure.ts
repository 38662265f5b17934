import { SPLIT_CUTOFF, SPLIT_GROUP, SPLIT_TIME } from '../../ml/ensembles/folds.ts';
import { derive } from '../../ml/memory/derived.ts';
import { lineageOf } from '../../table/query/compile.ts';
import type { Relation } from '../../table/query/relation.ts';
import { column, requireColumn } from '../../table/schema.ts';
import { type Sql, sql } from '../../table/sql.ts';
import type { Table } from '../../table/table.ts';
import { instantOf, isTime } from '../../table/time.ts';
import type { SplitMetadata, SplitStructure } from './ids.ts';

const structures = new WeakMap<Relation, SplitStructure>();

/** Says what the query of a split keeps apart. */
export function declareStructure(split: Table, structure: SplitStructure): Table {
  structures.set(split.relation, structure);
  return split;
}

/** What was declared of a split, also where the user's function builds on it. */
export async function structureOf(split: Table): Promise<SplitStructure | undefined> {
  const { steps } = await lineageOf(split.relation);
  return steps.flatMap((step) => structures.get(step) ?? []).at(-1);
}

/** Adds what the split keeps apart, under names that no stage writes over, for the folds of an ensemble. */
export async function withSplitStructure(table: Table, { kind, structure }: SplitMetadata): Promise<Table> {
  const asGroups = (name: string): Table =>
    derive(table, [{ column: column(SPLIT_GROUP, 'VARCHAR'), value: sql`${sql.id(name)}::VARCHAR` }]);
  const asTimes = (time: Sql, cutoff: Sql): Table =>
    derive(table, [
      { column: column(SPLIT_TIME, 'DOUBLE'), value: sql`${time}::DOUBLE` },
      { column: column(SPLIT_CUTOFF, 'DOUBLE'), value: sql`${cutoff}::DOUBLE` },
    ]);
  if (!structure) {
    // Nothing is known of the user's own folds, so an ensemble keeps each whole, and listed ones in their order.
    const fold = sql`coalesce(${sql.id('fold')}, -1)`;
    return kind === 'holdOut' ? table : kind === 'folds' ? asGroups('fold') : asTimes(fold, fold);
  }
  const { groupCol, timeCol, gap } = structure;
  if (timeCol === undefined) return groupCol === undefined ? table : asGroups(groupCol);
  const time = requireColumn(await table.schema(), timeCol);
  if (!isTime(time)) return asTimes(sql.id(timeCol), sql`(${sql.id(timeCol)}::DOUBLE - ${gap ?? 0})`);
  return asTimes(sql`epoch(${instantOf(time)})`, sql`epoch(${instantOf(time)} - ${gap || '0 days'}::INTERVAL)`);
}
