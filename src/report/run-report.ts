import { mergeConfig } from '../config/merge.ts';
import type { ModelMetadata } from '../models/stored-model.ts';
import { EARLIER_PREDICTIONS, MODEL_IDS } from '../nodes/model/ids.ts';
import { evaluationsOf, type MetadataOf, type ModelOutcome, metadataIn } from '../nodes/outcome.ts';
import type { Diagnostics } from '../nodes/post/diagnostics/diagnose.ts';
import { evaluateId } from '../nodes/post/ids.ts';
import { STUDY_FILE, STUDY_ID, type StudyFile } from '../nodes/tuning/ids.ts';
import type { Plan } from '../pipeline/plan.ts';
import { type Checkpoint, loadIfKept, type NodeSection } from '../store/checkpoints.ts';
import { type PreviousScores, previousScores } from '../store/experiments.ts';
import { type DataType, type Execution, RunRecords, type RunRequest, type StoredResult } from '../store/runs.ts';
import type { Store } from '../store/store.ts';
import { flatten, type Json } from '../values/json.ts';

// The worker makes the report and must not load DuckDB, so it imports only the `ids.ts` of a kind of node.

/** All that a report shows. It is read from the store's records, and no table is opened. */
export interface RunReport {
  readonly request: RunRequest;
  readonly execution: Execution;
  readonly result: StoredResult & ModelOutcome;
  /** Absent where a scheduled run could not be planned. */
  readonly plan?: Plan;
  readonly previous: PreviousScores;
  /** Of the previous run's test rows, if the store still has them. */
  readonly previousTest?: Diagnostics;
  /** By node id, what it printed. */
  readonly logs: ReadonlyMap<string, string>;
  /** The test split first. */
  readonly diagnostics: ReadonlyMap<DataType, Diagnostics>;
  readonly model?: ModelMetadata;
  readonly study?: StudyFile;
  /** The sections that this run's nodes made, in the order of the nodes. */
  readonly sections: readonly NodeSection[];
  readonly metadataOf: MetadataOf;
}

async function checkpointsOf(
  store: Store,
  result: StoredResult,
  plan?: Plan,
): Promise<Map<string, Checkpoint | undefined>> {
  const named = [
    ...result.nodes.flatMap(({ id, checkpoint }) => (checkpoint ? [[id, checkpoint] as const] : [])),
    ...Object.entries(plan?.earlier ?? {}),
  ];
  return new Map(await Promise.all(named.map(async ([id, hash]) => [id, await loadIfKept(store, hash)] as const)));
}

async function testDiagnosticsOf(store: Store, runId: string): Promise<Diagnostics | undefined> {
  const id = evaluateId('test');
  const results = await new RunRecords(store, runId).results.all();
  const hash = results.find(({ status }) => status === 'completed')?.nodes.find((node) => node.id === id)?.checkpoint;
  return hash ? metadataIn(new Map([[id, await loadIfKept(store, hash)]]))(id)?.diagnostics : undefined;
}

export async function readRunReport(store: Store, number: number, result: StoredResult): Promise<RunReport> {
  const records = new RunRecords(store, result.runId);
  const execution = (await records.executions.get(String(number)))!;
  const plan = execution.plan === undefined ? undefined : await store.objects.findRecord<Plan>(execution.plan);
  const checkpoints = await checkpointsOf(store, result, plan);
  const metadataOf = metadataIn(checkpoints);
  const diagnostics = evaluationsOf(metadataOf).flatMap(([split, found]) =>
    found.diagnostics ? [[split, found.diagnostics] as const] : [],
  );
  const study = checkpoints.get(STUDY_ID)?.files?.[STUDY_FILE];
  const previous = await previousScores(store, result.runId);
  return {
    request: await records.request(),
    execution,
    result,
    plan,
    previous,
    previousTest: previous.test && result.metrics.test && (await testDiagnosticsOf(store, previous.test.runId)),
    logs: new Map((await records.nodes(number).all()).map(({ id, log }) => [id, log])),
    diagnostics: new Map(diagnostics.reverse()),
    model: [...MODEL_IDS, EARLIER_PREDICTIONS].map(metadataOf).find(Boolean),
    study: study ? JSON.parse(new TextDecoder().decode(await store.objects.get(study))) : undefined,
    sections: result.nodes.flatMap(({ id }) => checkpoints.get(id)?.section ?? []),
    metadataOf,
  };
}

/** The params by dotted name, with the values that tuning chose in place of those of the files. */
export function paramsOf({ plan, model }: Pick<RunReport, 'plan' | 'model'>): [name: string, value: Json][] {
  return flatten(mergeConfig(plan?.config.params ?? {}, model?.params ?? {}));
}
