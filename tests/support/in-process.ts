import { mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { recordExecution, workflowPlan } from '../../src/activities/begin-execution.ts';
import { finishRun } from '../../src/activities/finish-run.ts';
import { nodeJob } from '../../src/activities/node-job.ts';
import { openStudyJob, trialJob } from '../../src/activities/study-jobs.ts';
import { loadPipeline } from '../../src/client/index.ts';
import { runResult } from '../../src/client/run-result.ts';
import { RunRecords } from '../../src/store/runs.ts';
import { partId } from '../../src/values/part-id.ts';
import { countOutcome, mayStart } from '../../src/values/study-tally.ts';

export async function plan(project, options = {}) {
  return (await loadPipeline(project.path('pipeline.ts'))).make(options);
}

/** The planner's message, for a project that must have a mistake. */
export function planError(project, options) {
  return plan(project, options).then(
    () => Promise.reject(new Error('the plan is sound')),
    (error) => error.message,
  );
}

async function runTrials(task, limits, resources) {
  let { next, tally, window } = await openStudyJob(task, resources);
  for (;;) {
    if (window.length === limits.parallelism) tally = countOutcome(tally, window.shift(), limits);
    if (!mayStart(next, tally, limits)) return;
    window.push(await trialJob({ ...task, number: next++ }, resources));
  }
}

/** Does the activities' work one node after another with no Temporal, so that tests of what stages compute are quick. */
export async function runInProcess(project, options = {}, afterPlanning = () => {}) {
  const pipeline = await loadPipeline(project.path('pipeline.ts'));
  const { project: opened, request, makePlan } = await pipeline.draft(options);
  const { store } = opened;
  const { runId } = request;
  const records = new RunRecords(store, runId);
  const place = { number: 1, workflowId: runId, taskQueue: 'none' };
  const execution = await recordExecution(store, runId, await makePlan(), place);
  await records.requests.create('request', request);
  await afterPlanning();

  const { run, nodes } = await workflowPlan(store, execution);
  const results = new Map();
  const outcomes = [];
  async function work(node, part) {
    const inputs = Object.fromEntries(
      node.waitsFor.map((id) => [id, results.get(id).map(({ checkpoint }) => checkpoint)]),
    );
    const resources = {
      threads: 2,
      share: 1,
      scratchDir: mkdtempSync(join(store.storage.scratchDir, 'job')),
      onProgress() {},
    };
    const task = { run, nodeId: node.id, part, inputs, sharing: 1 };
    if (node.study) await runTrials(task, node.study, resources);
    const made = await nodeJob(task, resources);
    const status = made.runId === runId && made.nodeId === node.id ? 'ran' : 'reused';
    return { checkpoint: made.hash, parts: made.parts, status, ms: 0 };
  }
  let failure = null;
  for (const node of nodes) {
    const parts = node.partsFrom ? [...Array(results.get(node.partsFrom)[0].parts ?? 0).keys()] : [undefined];
    results.set(node.id, []);
    for (const [index, part] of parts.entries()) {
      const known = { id: partId(node.id, part), stage: node.stage };
      const result =
        node.reused?.[index] ?? (await work(node, part).catch(({ message }) => ({ status: 'failed', ms: 0, message })));
      results.get(node.id).push(result);
      outcomes.push({ ...known, status: result.status, ms: 0, checkpoint: result.checkpoint });
      await records.saveNode(1, { ...outcomes.at(-1), attempt: 1, log: '' });
      if (result.status === 'failed') failure = { node: known.id, message: result.message };
      if (failure) break;
    }
    if (failure) break;
  }
  const result = runResult(await finishRun(run, { status: failure ? 'failed' : 'completed', outcomes, failure }));
  const handle = pipeline.getRun(runId);
  return {
    ...result,
    handle,
    ran: result.nodes.filter(({ status }) => status === 'ran').map(({ id }) => id),
    rows: async (name) => (await handle.load(name)).toRows(),
  };
}

/** The same, for a run that must complete. */
export async function complete(project, options, afterPlanning) {
  const run = await runInProcess(project, options, afterPlanning);
  if (run.error) throw new Error(run.error.message);
  return run;
}
