import { featureArguments, layoutOf } from '../../ml/core/features.ts';
import { definitionOf } from '../../ml/core/registry.ts';
import type { Stage } from '../../ml/core/stage.ts';
import { leafStages } from '../../ml/core/stage-list.ts';
import { type Column, isNumeric } from '../../table/schema.ts';
import { rawSql, type Sql, sql } from '../../table/sql.ts';
import type { Table } from '../../table/table.ts';
import { denseVector, sparseParts, sparseVector } from '../../table/vector.ts';

/** Numbers the example's rows from 1, so that outputs can be matched whatever was dropped or reordered. */
export const ROW = '#row';
export const rowNumber = sql.id(ROW);

/** A stage, with a table that it works on. */
export interface StageExample {
  readonly stage: Stage;
  readonly table: Table;
}

export function inputsOf(stage: Stage): string[] {
  return leafStages(stage).flatMap((leaf) => leaf.columns('input'));
}

/** The example's table, with the columns that its stage reads changed. `change` gives nothing to leave one alone. */
export function changeInputs({ stage, table }: StageExample, change: (input: Column) => Sql | undefined): Table {
  const declared = inputsOf(stage);
  return table.withSchema((schema) => {
    const inputs = schema.filter(({ name }) => (declared.length > 0 ? declared.includes(name) : name !== ROW));
    return table.withColumns(
      inputs.map((input) => ({ name: input.name, value: change(input) ?? sql.id(input.name), meta: input.meta })),
    );
  });
}

/** The example's table, with each number that its stage reads changed, those in vectors too. Indices stay. */
export function changeNumbers(example: StageExample, change: (value: Sql) => Sql): Table {
  return changeInputs(example, (input) => {
    const value = sql.id(input.name);
    const each = (list: Sql): Sql => sql`list_transform(${list}, lambda item: ${change(sql`item`)})`;
    if (isNumeric(input)) return input.meta?.labels ? undefined : change(sql`${value}::DOUBLE`);
    if (input.sqlType.startsWith('DOUBLE[')) return sql`${each(value)}::${rawSql(input.sqlType)}`;
    if (input.type !== 'vector') return undefined;
    if (layoutOf(input) === 'sparse') return sparseVector(sparseParts(value).indices, each(sparseParts(value).values));
    const categorical = input.meta?.vector?.categorical ?? [];
    return denseVector(
      featureArguments(input).map((item, index) => (categorical.includes(index) ? item : change(item))),
    );
  });
}

/** A copy of a stage in which every param that names columns has them renamed. */
export function renameColumns(stage: Stage, rename: (name: string) => string): Stage {
  if ('stages' in stage) {
    return stage.withParams({ stages: (stage.stages as Stage[]).map((inner) => renameColumns(inner, rename)) });
  }
  const changes = Object.entries(definitionOf(stage)!.specs).flatMap(([name, { declaration }]) => {
    const value: string | string[] | undefined = declaration.role && stage.params[name];
    return value === undefined ? [] : [[name, Array.isArray(value) ? value.map(rename) : rename(value)]];
  });
  return stage.withParams(Object.fromEntries(changes));
}
