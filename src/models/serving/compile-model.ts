import { UserError } from '../../errors/user-error.ts';
import { leafStages } from '../../ml/core/stage-list.ts';
import type { Row } from '../../table/convert/rows.ts';
import { configureDatabase } from '../../table/duckdb/database.ts';
import { PreparedQuery } from '../../table/duckdb/prepared.ts';
import { quoteText } from '../../table/literal.ts';
import { findColumn, type Schema } from '../../table/schema.ts';
import { Table } from '../../table/table.ts';
import { type Explanation, ModelExplainer } from '../explanations.ts';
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
  /** The same for explanations. Their query is planned at the first call. */
  explain(rows: readonly Cells[]): Promise<Explanation[]>;
}

/** What is asked of rows that have a {@link POSITION}. */
type Question = (rows: Table) => Table;

/** The question's query over `$1`, or why there is none for these columns. */
async function dryRun(ask: Question, inputs: Schema): Promise<Table | 'readsRows' | UserError> {
  let readsRows = false;
  const source = cellsTable(inputs, '$1', () => {
    readsRows = true;
    throw new UserError('there are no rows yet.');
  });
  const answers = ask(source);
  const failure = await answers.schema().then(
    () => undefined,
    (error: unknown) => (error instanceof UserError || readsRows ? (error as UserError) : Promise.reject(error)),
  );
  return readsRows ? 'readsRows' : (failure ?? answers);
}

/** A stage may read a column that no feature comes from, or that its params do not name. Only trying shows that. */
async function neededColumns(predict: Question, inputs: Schema, joined: Schema): Promise<Schema> {
  const suffice = async (columns: Schema): Promise<boolean> => (await dryRun(predict, columns)) instanceof Table;
  if (await suffice(inputs)) return inputs;
  let needed = joined;
  for (const spare of joined.filter(({ name }) => !findColumn(inputs, name))) {
    const fewer = needed.filter((other) => other !== spare);
    if (await suffice(fewer)) needed = fewer;
  }
  return needed;
}

/** A model's answers for `count` rows, by their positions. */
export function inOrder(predictions: readonly Row[], count: number): Row[] {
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

async function compile(ask: Question, inputs: Schema, timeZone: string): Promise<CompiledModel['run']> {
  const dryRunResult = await dryRun(ask, inputs);
  if (dryRunResult instanceof UserError) throw dryRunResult;
  let query: (encoded: string) => Promise<Row[]>;
  if (dryRunResult === 'readsRows') {
    // A stage that hands rows to JavaScript makes a new query each time.
    query = async (encoded) => {
      await configureDatabase({ timeZone });
      return ask(cellsTable(inputs, quoteText(encoded))).toRows();
    };
  } else {
    const prepared = await PreparedQuery.of(dryRunResult, timeZone);
    query = (encoded) => prepared.run(encoded);
  }
  return async (rows) => inOrder(await query(encodeCells(rows)), rows.length);
}

/** `joined` are the columns that the model was trained on, and `timeZone` is that run's. */
export async function compileModel(model: TrainedModel, joined: Schema, timeZone: string): Promise<CompiledModel> {
  const predict: Question = (rows) => model.predict(rows, [POSITION]);
  const inputs = await neededColumns(predict, model.metadata.inputs, joined);
  let explainer: ModelExplainer;
  let runExplain: CompiledModel['run'] | undefined;
  const explain: Question = (rows) =>
    rows.withSchema(async () => {
      explainer = await ModelExplainer.of(model, rows);
      return explainer.explain(rows, POSITION);
    });
  const stages = model.members[0]!.flatMap((stage) => leafStages(stage));
  return {
    inputs,
    isRowWise: stages.every((stage) => stage.worksRowByRow()),
    run: await compile(predict, inputs, timeZone),
    async explain(rows) {
      runExplain ??= await compile(explain, inputs, timeZone);
      return (await runExplain(rows)).map((row) => explainer.read(row));
    },
  };
}
