import { UserError } from '../../errors/user-error.ts';
import { findPerfectFeatures } from '../../nodes/model/leak-guards.ts';
import { columnNames, foldName, requireColumn, type Schema } from '../../table/schema.ts';
import { sql } from '../../table/sql.ts';
import type { Table } from '../../table/table.ts';
import { findFormulaTerms } from './exact-formula.ts';
import {
  type ColumnProfile,
  type InputRole,
  profileColumns,
  type Role,
  roleOf,
  type Task,
  type TaskKind,
  taskOf,
} from './profile-columns.ts';
import { findRowLayout, type Timeline } from './row-layout.ts';

const ROW_NUMBER = 'row_id';
export const ENCODED_LABEL = 'label_index';
/** The names of the columns that the pipeline adds. */
const ADDED = /^(label_index|features|prediction|predictedLabel|rawPrediction|probability|is_train|fold|train_folds)$/i;

export interface DateInput {
  readonly column: string;
  /** From each new column's name to the SQL function that gives it. */
  readonly parts: ReadonlyMap<string, string>;
}

/** All that `init` decides about a file. Names are those after `renames`. */
export interface Blueprint {
  readonly task: Task;
  readonly label: string;
  readonly rows: number;
  readonly unlabelledRows: number;
  /** The standard deviation of a quantity. For classes, 1. */
  readonly labelScale: number;
  readonly renames: ReadonlyMap<string, string>;
  readonly keys: readonly string[];
  readonly numbersRows: boolean;
  readonly timeline?: Timeline;
  readonly numeric: readonly string[];
  readonly categorical: readonly string[];
  readonly text: readonly string[];
  readonly dates: readonly DateInput[];
  /** From a column to the reason. */
  readonly leftOut: ReadonlyMap<string, string>;
}

const REASONS: Partial<Record<Role, string>> = {
  id: 'it looks like an id',
  constant: 'it never varies',
  unsupported: 'a model cannot read its type',
};

/** Hands out names that no column has. */
function namer(schema: Schema): (wanted: string) => string {
  const taken = new Set(columnNames(schema).map(foldName));
  return (wanted) => {
    let name = wanted;
    while (taken.has(foldName(name)) || ADDED.test(name)) name += '_';
    taken.add(foldName(name));
    return name;
  };
}

function dateInput({ name, type }: ColumnProfile, isTimeline: boolean, free: (name: string) => string): DateInput {
  // The test rows' year may be one that training never saw.
  const parts = [...(isTimeline ? [] : ['year']), 'month', 'day', 'weekday', ...(type === 'timestamp' ? ['hour'] : [])];
  return { column: name, parts: new Map(parts.map((part) => [free(`${name}_${part}`), part])) };
}

async function findLeaks(
  table: Table,
  label: ColumnProfile,
  task: Task,
  inputs: readonly ColumnProfile[],
): Promise<Map<string, string>> {
  const labelled = { table: table.dropNulls(label.name), count: label.filled };
  const kind = task === 'regression' ? task : 'classification';
  const perfect = await findPerfectFeatures(labelled, inputs, { labelCol: label.name, task: kind });
  const numbers = inputs.filter((column) => roleOf(column) === 'numeric' && !perfect.includes(column.name));
  const terms = task === 'regression' ? await findFormulaTerms(table, label.name, numbers) : [];
  const formula = `a likely leak, since the label can be computed from ${terms.join(' and ')}`;
  return new Map([
    ...perfect.map((name) => [name, 'a likely leak, since it alone predicts the label almost perfectly'] as const),
    ...terms.map((name) => [name, formula] as const),
  ]);
}

async function deviationOf(table: Table, name: string): Promise<number> {
  const value = sql`${sql.id(name)}::DOUBLE`;
  const [row] = await table.select({ deviation: sql`stddev_pop(${value}) FILTER (abs(${value}) < 1e100)` }).toRows();
  return row!.deviation || 1;
}

export async function drawBlueprint(raw: Table, labelName: string, asked: TaskKind | undefined): Promise<Blueprint> {
  const schema = await raw.schema();
  requireColumn(schema, labelName);
  const free = namer(schema);
  const clashing = columnNames(schema).filter((name) => ADDED.test(name));
  const renames = new Map(clashing.map((name) => [name, free(name)]));
  const table = renames.size > 0 ? raw.rename(Object.fromEntries(renames)) : raw;
  const profiles = await profileColumns(table);
  const label = profiles[columnNames(schema).indexOf(labelName)]!;
  const task = taskOf(label, asked);
  const others = profiles.filter((column) => column !== label);
  const { keys, entity, timeline } = await findRowLayout(table, others, label.name);

  const role = (column: ColumnProfile): Role => (column.name === entity ? 'categorical' : roleOf(column));
  const leftOut = new Map(
    others.flatMap((column) => (REASONS[role(column)] ? [[column.name, REASONS[role(column)]!]] : [])),
  );
  const candidates = others.filter(({ name }) => !leftOut.has(name));
  if (candidates.length === 0)
    throw new UserError(
      'beside the label, the file has only ids and constant columns, so there is nothing to learn from.',
    );
  const leaks = await findLeaks(
    table,
    label,
    task,
    candidates.filter((column) => role(column) !== 'date'),
  );
  // Where every input is suspect, the data is made up rather than leaky.
  if (leaks.size < candidates.length) for (const [name, reason] of leaks) leftOut.set(name, reason);

  const inputs = (wanted: InputRole): ColumnProfile[] =>
    candidates.filter((column) => role(column) === wanted && !leftOut.has(column.name));
  return {
    task,
    label: label.name,
    rows: label.rows,
    unlabelledRows: label.rows - label.filled,
    labelScale: task === 'regression' ? await deviationOf(table, label.name) : 1,
    renames,
    keys: keys.length > 0 ? keys : [free(ROW_NUMBER)],
    numbersRows: keys.length === 0,
    timeline,
    leftOut,
    numeric: columnNames(inputs('numeric')),
    categorical: columnNames(inputs('categorical')),
    text: columnNames(inputs('text')),
    dates: inputs('date').map((column) => dateInput(column, column.name === timeline?.column, free)),
  };
}
