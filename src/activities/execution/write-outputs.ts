import { readFile, writeFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { EARLIER_MODEL, EARLIER_PREDICTIONS } from '../../nodes/model/ids.ts';
import { splitPartId } from '../../pipeline/node/node-id.ts';
import type { Plan, PlannedNode } from '../../pipeline/plan.ts';
import { loadIfKept, objectsOf, type Products } from '../../store/checkpoints.ts';
import { hasTrained } from '../../store/experiments.ts';
import { hashBytes } from '../../store/objects.ts';
import { RunRecords, type StoredResult } from '../../store/runs.ts';
import { unlessMissing } from '../../store/storage/folder-storage.ts';
import type { Store } from '../../store/store.ts';
import { mapInBatches } from '../../values/concurrency.ts';
import type { LoadedPlan } from '../load-plan.ts';
import { copiesOf, OutputFolder, type WrittenFile } from './export-outputs.ts';

const METRICS = '08_reporting/metrics.json';
const REPORT = '08_reporting/report.html';
const TRAINING_REPORT = /^08_reporting\/report-.*\.html$/;
const MODELS = '06_models';

interface Made {
  readonly node: PlannedNode;
  readonly checkpoint?: Products;
}

function metricsFile(pipeline: string, metrics: StoredResult['metrics']): (WrittenFile & { bytes: Buffer })[] {
  const bytes = Buffer.from(`${JSON.stringify(metrics, null, 2)}\n`);
  return Object.keys(metrics).length === 0 ? [] : [{ path: METRICS, object: hashBytes(bytes), pipeline, bytes }];
}

function filesOf({ request }: Plan, made: readonly Made[]): WrittenFile[] {
  return made.flatMap(({ node, checkpoint = {} }) => copiesOf(request.pipeline, node.exports, checkpoint));
}

/** The run whose report is in a folder, and how it ended. */
async function reportedRun(outputDir: string): Promise<{ runId: string; status: string } | undefined> {
  const page = String((await readFile(join(outputDir, REPORT)).catch(() => Buffer.of())).subarray(0, 4096));
  const [, runId, status] = /<title>(\w[\w.-]{0,199}) \((\w+)\)<\/title>/.exec(page) ?? [];
  return runId && status ? { runId, status } : undefined;
}

/** What a run wrote, for a folder from a release that kept no list. */
async function filesOfRun(store: Store, runId: string): Promise<WrittenFile[]> {
  const records = new RunRecords(store, runId);
  const execution = await records.newestExecution();
  const plan = execution?.plan && (await store.objects.findRecord<Plan>(execution.plan));
  const result = plan && !plan.outputRoot && (await records.result(execution.number));
  if (!result) return [];
  const made = await mapInBatches(result.nodes, async ({ id, checkpoint }) => {
    const node = plan.nodes.find((each) => each.id === id || each.id === splitPartId(id).node);
    return node?.exports.length && checkpoint ? [{ node, checkpoint: await loadIfKept(store, checkpoint) }] : [];
  });
  const metrics = metricsFile(plan.request.pipeline, result.metrics).map(({ bytes: _, ...file }) => file);
  return [...filesOf(plan, made.flat()), ...metrics];
}

/** Files that the catalog names are inputs, or are saved by it, whoever wrote them first. */
function catalogPaths({ projectDir, sources, config }: Plan): Set<string> {
  const origins = Object.values(sources).flatMap(({ files }) => files.map(({ origin }) => origin));
  const named = Object.values(config.catalog).flatMap(({ filepath }) => (typeof filepath === 'string' ? filepath : []));
  return new Set([...origins, ...named].map((path) => resolve(projectDir, path)));
}

/**
 * Makes the output folder this run's. Of what earlier runs of the pipeline wrote, there stay only the model and the
 * predictions that this run takes, and the newest training's report under that run's name.
 */
export async function writeOutputs(
  { store, plan, execution }: LoadedPlan,
  made: readonly Made[],
  { status, metrics }: Pick<StoredResult, 'status' | 'metrics'>,
): Promise<void> {
  const { outputDir, request, earlier, tags } = plan;
  const { pipeline } = request;
  const folder = await OutputFolder.open(store, outputDir);
  const previous = await reportedRun(outputDir);
  if (previous) folder.claim(await filesOfRun(store, previous.runId));
  const taken = async (id: string, tag: string): Promise<Products | undefined> =>
    earlier[id] && tags.includes(tag) ? loadIfKept(store, earlier[id]) : undefined;

  const copies = filesOf(plan, made);
  const hasFitted = made.some(({ node, checkpoint }) => node.handover === 'model' && checkpoint);
  const isModel = (file: WrittenFile): boolean => file.pipeline === pipeline && file.path.startsWith(`${MODELS}/`);
  const model = copiesOf(pipeline, [{ filesIn: MODELS }], { files: (await taken(EARLIER_MODEL, 'predict'))?.files });
  const hasOtherModel =
    [...folder.written.values()].some(isModel) &&
    model.some(({ path, object }) => folder.written.get(path)?.object !== object);
  if (hasOtherModel) copies.push(...model);
  const scores = metricsFile(pipeline, metrics);
  const own = new Map([...copies, ...scores].map((file) => [file.path, file]));

  const hasNewTraining = hasFitted && status === 'completed';
  const evaluated = objectsOf((await taken(EARLIER_PREDICTIONS, 'evaluate')) ?? {});
  const inCatalog = catalogPaths(plan);
  const isStale = (file: WrittenFile): boolean => {
    const { path, object } = file;
    if (own.get(path)?.object === object || inCatalog.has(resolve(outputDir, path))) return false;
    if (file.pipeline !== pipeline) return path === METRICS && file.pipeline !== undefined;
    if (TRAINING_REPORT.test(path)) return hasNewTraining;
    return isModel(file) ? hasFitted || hasOtherModel : !evaluated.includes(object);
  };

  try {
    // Whoever cancels wants the run to end, not to wait for copies.
    if (status !== 'cancelled') await folder.copy([...new Map(copies.map((file) => [file.path, file])).values()]);
    for (const { bytes, ...file } of scores) await folder.write([file], (draft) => writeFile(draft, bytes));
  } finally {
    await folder.remove([...folder.written.values()].filter(isStale), Date.parse(execution.startedAt));
    const isReplaced = previous?.status === 'completed' && previous.runId !== request.runId && !hasNewTraining;
    if (isReplaced && (await hasTrained(store, previous.runId)))
      await unlessMissing(folder.move(REPORT, `08_reporting/report-${previous.runId}.html`, pipeline));
  }
}
