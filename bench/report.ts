// Times all that the report adds to the newest run of this folder's project. See docs/reports.md.
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import '../src/host-modules.ts';
import { finishedRun } from '../src/client/runs/run-history.ts';
import { withProbabilityVector } from '../src/models/predictions.ts';
import type { ModelMetadata } from '../src/models/stored-model.ts';
import { withSummary } from '../src/nodes/model/complete-model.ts';
import { FIT_ID, PREDICT_ID } from '../src/nodes/model/ids.ts';
import { diagnose } from '../src/nodes/post/diagnostics/diagnose.ts';
import { joinId } from '../src/nodes/tables/ids.ts';
import { openProject } from '../src/pipeline/project.ts';
import { renderReport, writeReport } from '../src/report/render-report.ts';
import { loadCheckpoint } from '../src/store/checkpoints.ts';
import { runRequests } from '../src/store/runs.ts';
import { openTable } from '../src/store/tables.ts';

/** Once only, because a run too does each part once, on code that is not yet warm. */
async function timed<T>(part: string, work: () => Promise<T>): Promise<T> {
  const [start, cpu] = [performance.now(), process.cpuUsage()];
  const result = await work();
  const { user, system } = process.cpuUsage(cpu);
  console.log(`${part}: ${Math.round(performance.now() - start)} ms, ${Math.round((user + system) / 1000)} ms of CPU`);
  return result;
}

const project = await openProject(process.cwd(), {});
const { store } = project;
const [newest] = await runRequests(store);
const { run, page } = await timed('the page', async () => {
  const run = await finishedRun(project, newest!.runId);
  const page = await renderReport(run);
  await writeReport(join(tmpdir(), 'cairnml-bench-report.html'), page);
  return { run, page };
});
console.log(`its size: ${(Buffer.byteLength(page) / 1e6).toFixed(2)} MB`);

const checkpointOf = (wanted: string) =>
  loadCheckpoint(store, run.result.nodes.find(({ id }) => id === wanted)!.checkpoint!);
const [fit, predict] = [await checkpointOf(FIT_ID), await checkpointOf(PREDICT_ID)];
// In a run, the database is open and the tables are checked by this time.
for (const stored of [fit.tables!.train!, fit.tables!.val!, predict.tables!.table!])
  await (await openTable(store, stored)).count();

const rows = await openTable(store, (await checkpointOf(joinId('train'))).tables!.table!);
await timed(`the model, of ${fit.tables!.train!.rows} rows`, () => withSummary(store, fit, rows));
for (const [split, stored] of Object.entries({ val: fit.tables!.val!, test: predict.tables!.table! })) {
  const predictions = withProbabilityVector(await openTable(store, stored), run.model!.columns);
  const scoring = { metrics: Object.keys(run.result.metrics.val!) };
  await timed(`${stored.rows} ${split} rows`, () =>
    diagnose(predictions, predict.metadata as ModelMetadata, { scoring, hasFolds: false, isTest: split === 'test' }),
  );
}
