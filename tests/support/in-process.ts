import { loadPipeline } from '../../src/client/index.ts';
import { beginInProcess, executeInProcess } from '../../src/testing/execute-in-process.ts';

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

/** Runs a project's bundled pipeline in its own store with no Temporal, so that tests of what stages compute are quick. */
export async function runInProcess(project, options = {}, afterPlanning = () => {}) {
  const pipeline = await loadPipeline(project.path('pipeline.ts'));
  const { project: opened, makePlan } = await pipeline.draft(options);
  const execution = await beginInProcess(opened.store, await makePlan());
  await afterPlanning();
  const { result } = await executeInProcess(opened.store, execution);
  const handle = pipeline.getRun(result.runId);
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
