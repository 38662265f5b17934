import { UserError } from '../../errors/user-error.ts';
import { withFixedOrder } from '../../ml/memory/rows.ts';
import { type Explanation, ModelExplainer } from '../../models/explanations.ts';
import { probabilityColumns } from '../../models/predictions.ts';
import { inOrder } from '../../models/serving/compile-model.ts';
import { POSITION } from '../../models/serving/row-reader.ts';
import { TrainedModel } from '../../models/trained-model.ts';
import { EARLIER_MODEL, FIT_ID, PREDICT_ID } from '../../nodes/model/ids.ts';
import { joinId } from '../../nodes/tables/ids.ts';
import { runRequests } from '../../store/runs.ts';
import type { Store } from '../../store/store.ts';
import { materialized } from '../../table/computed.ts';
import type { Row } from '../../table/convert/rows.ts';
import { configureDatabase } from '../../table/duckdb/database.ts';
import { columnNames, findColumn } from '../../table/schema.ts';
import { nameList, rawSql, sql } from '../../table/sql.ts';
import { Table } from '../../table/table.ts';
import { RunData } from './run-data.ts';

export interface ExplainedRow extends Explanation {
  readonly keys: Row;
  /** What the run predicted. */
  readonly prediction: Row;
  /** The values that the model read. */
  readonly inputs: Row;
}

/** The named run, or else the newest that predicted test rows. */
async function predictingRun(store: Store, runId: string | undefined): Promise<RunData> {
  const fix = 'Run with --tags predict first.';
  if (runId !== undefined) {
    const run = await RunData.of(store, runId);
    if (await run.checkpoint(PREDICT_ID)) return run;
    throw new UserError(`the run ${runId} has predicted no test rows. ${fix}`);
  }
  for (const request of await runRequests(store)) {
    const run = await RunData.of(store, request.runId).catch(() => undefined);
    if (await run?.checkpoint(PREDICT_ID)) return run!;
  }
  throw new UserError(`no run in ${store.storage.location} has predicted test rows. ${fix}`);
}

const NUMBER = '#number';

/** Where a pipeline declares no keys, they are all the target's columns, which may repeat and hold nulls. */
function withPredictions(rows: Table, predictions: Table, keys: readonly string[], results: readonly string[]): Table {
  const matches = keys.map(sql.id).map((key) => sql`l.${key} IS NOT DISTINCT FROM r.${key}`);
  return Table.fromSql(sql`
    SELECT l.*, ${sql.join(results.map((name) => sql`r.${sql.id(name)}`))}
    FROM ${rows} l JOIN (SELECT DISTINCT ON (${nameList(keys)}) * FROM ${predictions}) r ON ${sql.join(matches, sql` AND `)}`);
}

/** Explains the first test rows of a run that meet a condition on their columns and predictions. */
export async function explainRun(
  store: Store,
  { runId, where, limit }: { readonly runId?: string; readonly where?: string; readonly limit: number },
): Promise<{ runId: string; matched: number; explanations: ExplainedRow[] }> {
  const run = await predictingRun(store, runId);
  await configureDatabase({ timeZone: run.plan.config.engine.timeZone });
  const model = await TrainedModel.load(
    store,
    (await run.checkpoint(FIT_ID)) ?? (await run.checkpoint(EARLIER_MODEL))!,
  );
  const { keys } = (await run.checkpoint(joinId('test')))!.metadata;
  const [test, predictions] = [await run.load('model_input_test'), await run.load('predictions_test')];
  const explainer = await ModelExplainer.of(model, test);

  const { columns, inputs } = model.metadata;
  const results = [
    columns.predictionCol,
    ...(columns.classes ? ['predictedLabel'] : []),
    ...probabilityColumns(columns),
  ];
  const stored = await predictions.schema();
  // A stage that selects its columns by name leaves the predictions without keys.
  const hasKeys = keys.every((key) => findColumn(stored, key));
  const numbered = (await withFixedOrder(test)).withColumn(NUMBER, sql`row_number() OVER ()`);
  const rows = hasKeys ? withPredictions(numbered, predictions, keys, results) : numbered;
  const matching = where === undefined ? rows : rows.filter(rawSql(`(${where}\n)`));
  const matched = await matching.count().catch((error: unknown) => {
    throw error instanceof UserError ? new UserError(`--where ${where}: ${error.message}`) : error;
  });
  const first = await materialized(matching.orderBy(NUMBER).limit(limit));
  const chosen = first.withColumn(POSITION, sql`(row_number() OVER () - 1)::INTEGER`);

  // The stages see all test rows, as they did in the run, in case one looks across rows.
  const marked = await explainer.explain(numbered.join(chosen.select(NUMBER, POSITION), NUMBER, 'left'), POSITION);
  const terms = findColumn(await marked.schema(), POSITION)
    ? marked.filter(sql`${sql.id(POSITION)} IS NOT NULL`)
    : await explainer.explain(first.select(...columnNames(await test.schema())), POSITION);
  const shown = await first.toRows();
  const explanations = inOrder(await terms.toRows(), shown.length).map((row, at): ExplainedRow => {
    const pick = (names: readonly string[]): Row => Object.fromEntries(names.map((name) => [name, shown[at]![name]]));
    const prediction = pick(hasKeys ? results : []);
    return { keys: pick(keys), prediction, ...explainer.read(row), inputs: pick(columnNames(inputs)) };
  });
  return { runId: run.plan.request.runId, matched, explanations };
}
