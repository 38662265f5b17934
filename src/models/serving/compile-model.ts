import { UserError } from '../../errors/user-error.ts';
import { leafStages } from '../../ml/core/stage-list.ts';
import type { Row } from '../../table/convert/rows.ts';
import { configureDatabase } from '../../table/duckdb/database.ts';
import { PreparedQuery } from '../../table/duckdb/prepared.ts';
import { quoteText } from '../../table/literal.ts';
import { findColumn, type Schema } from '../../table/schema.ts';
import { Table } from '../../table/table.ts';
import type { TrainedModel } from '../trained-model.ts';
import { RowError } from './row-error.ts';
import { type Cells, cellsTable, encodeCells, POSITION } from './row-reader.ts';

/** A model's batch prediction, made ready for a few rows at a time. */
export interface CompiledModel {
  /** The columns that each row needs. */
  readonly inputs: Schema;
  /** Whether each prediction is known to depend on its own row alone, so that requests may share a query. */
  readonly isRowWise: boolean;
  /** One prediction for each row, in their order. One call at a time. */
  run(rows: readonly Cells[]): Promise<Row[]>;
}

/** The model's query over `$1`, or why there is none for these columns. */
async function dryRun(model: TrainedModel, inputs: Schema): Promise<Table | 'readsRows' | UserError> {
  let readsRows = false;
  const source = cellsTable(inputs, '$1', () => {
    readsRows = true;
    throw new UserError('there are no rows yet.');
  });
  const predictions = model.predict(source, [POSITION]);
  const failure = await predictions.schema().then(
    () => undefined,
    (error: unknown) => (error instanceof UserError || readsRows ? (error as UserError) : Promise.reject(error)),
  );
  return readsRows ? 'readsRows' : (failure ?? predictions);
}

/** A stage may read a column that no feature comes from, or that its params do not name. Only trying shows that. */
async function neededColumns(model: TrainedModel, joined: Schema): Promise<Schema> {
  const { inputs } = model.metadata;
  const suffice = async (columns: Schema): Promise<boolean> => (await dryRun(model, columns)) instanceof Table;
  if (await suffice(inputs)) return inputs;
  let needed = joined;
  for (const spare of joined.filter(({ name }) => !findColumn(inputs, name))) {
    const fewer = needed.filter((other) => other !== spare);
    if (await suffice(fewer)) needed = fewer;
  }
  return needed;
}

function inOrder(predictions: readonly Row[], count: number): Row[] {
  const ordered = new Array<Row | undefined>(count).fill(undefined);
  // A stage that selects its columns by name drops the positions.
  const canTell = predictions.length === count || predictions.every((row) => POSITION in row);
  if (!canTell || predictions.length > count) {
    throw new UserError(`the model's stages turn ${count} rows into ${predictions.length}, so they cannot be served.`);
  }
  for (const [index, { [POSITION]: position = index, ...prediction }] of predictions.entries())
    ordered[position] = prediction;
  const skipped = ordered.indexOf(undefined);
  if (skipped < 0) return ordered as Row[];
  throw new RowError(
    skipped,
    undefined,
    "gets no prediction, because a stage skips it, as handleInvalid: 'skip' does.",
  );
}

/** `joined` are the columns that the model was trained on, and `timeZone` is that run's. */
export async function compileModel(model: TrainedModel, joined: Schema, timeZone: string): Promise<CompiledModel> {
  const inputs = await neededColumns(model, joined);
  const dryRunResult = await dryRun(model, inputs);
  if (dryRunResult instanceof UserError) throw dryRunResult;
  let query: (encoded: string) => Promise<Row[]>;
  if (dryRunResult === 'readsRows') {
    // A stage that hands rows to JavaScript makes a new query each time.
    query = async (encoded) => {
      await configureDatabase({ timeZone });
      return model.predict(cellsTable(inputs, quoteText(encoded)), [POSITION]).toRows();
    };
  } else {
    const prepared = await PreparedQuery.of(dryRunResult, timeZone);
    query = (encoded) => prepared.run(encoded);
  }
  const stages = model.members[0]!.flatMap((stage) => leafStages(stage));
  return {
    inputs,
    isRowWise: stages.every((stage) => stage.worksRowByRow()),
    run: async (rows) => inOrder(await query(encodeCells(rows)), rows.length),
  };
}
