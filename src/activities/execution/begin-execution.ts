import { execFile } from 'node:child_process';
import { hostname } from 'node:os';
import { promisify } from 'node:util';
import type { EngineConfig } from '../../config/engine.ts';
import { UserError } from '../../errors/user-error.ts';
import type { Plan, PlannedNode } from '../../pipeline/plan.ts';
import { reusedParts } from '../../pipeline/plan.ts';
import { computingVersions } from '../../pipeline/versions.ts';
import { loadCheckpoint } from '../../store/checkpoints.ts';
import { type Execution, placeOf, RunRecords } from '../../store/runs.ts';
import type { Store } from '../../store/store.ts';
import { mapInBatches } from '../../values/concurrency.ts';
import { sizeText, whole } from '../../values/format.ts';
import type { ActivitySettings, WorkflowNode, WorkflowPlan } from '../../workflows/contract.ts';
import { SHORTEST_HEARTBEAT_MS } from '../../workflows/contract.ts';
import { doneMarks } from '../../workflows/walk-plan.ts';

export type ExecutionTarget = Pick<Execution, 'number' | 'workflowId' | 'server' | 'taskQueue'>;

const OUTSIDE_HEARTBEAT_SECONDS = 5;
/** Temporal refuses a payload of 2 MiB. */
const MOST_PAYLOAD_BYTES = 2e6;

async function gitCommit(folder: string): Promise<string | undefined> {
  const args = ['describe', '--always', '--dirty', '--abbrev=40', '--exclude=*'];
  const described = await promisify(execFile)('git', args, { cwd: folder, windowsHide: true }).catch(() => undefined);
  return described?.stdout.trim();
}

async function describeExecution(store: Store, plan: Plan | undefined, target: ExecutionTarget): Promise<Execution> {
  return {
    ...target,
    plan: plan && (await store.objects.putRecord(plan)),
    host: hostname(),
    place: placeOf(store),
    startedAt: new Date().toISOString(),
    versions: { ...computingVersions(), node: process.versions.node },
    gitCommit: plan && (await gitCommit(plan.projectDir)),
  };
}

/** Records an execution, unless another process has taken its number. Gives the one that holds the number. */
export async function recordExecution(
  store: Store,
  runId: string,
  plan: Plan | undefined,
  target: ExecutionTarget,
): Promise<Execution> {
  const { executions } = new RunRecords(store, runId);
  await executions.create(String(target.number), await describeExecution(store, plan, target));
  return (await executions.get(String(target.number)))!;
}

/** Gives its plan to an execution that was recorded before it had one. */
export async function recordPlan(store: Store, plan: Plan, unplanned: Execution): Promise<Execution> {
  const execution = { ...(await describeExecution(store, plan, unplanned)), startedAt: unplanned.startedAt };
  await new RunRecords(store, plan.request.runId).executions.set(String(execution.number), execution);
  return execution;
}

/** Temporal Cloud bills each heartbeat, so an outside server gets fewer. */
export function heartbeatSecondsOf({ heartbeatSeconds }: EngineConfig, isEmbedded: boolean): number {
  return heartbeatSeconds ?? (isEmbedded ? SHORTEST_HEARTBEAT_MS / 1000 : OUTSIDE_HEARTBEAT_SECONDS);
}

export function settingsOf(engine: EngineConfig, node: PlannedNode, isEmbedded: boolean): ActivitySettings {
  const { retry, timeoutSeconds, stages } = engine;
  const heartbeatSeconds = heartbeatSecondsOf(engine, isEmbedded);
  const [ofStage, ofStep] = [node.stage, node.name].map((name) => (Object.hasOwn(stages, name) ? stages[name] : {}));
  const settings = {
    timeoutSeconds,
    heartbeatSeconds,
    ...ofStage,
    ...ofStep,
    retry: { ...retry, ...ofStage?.retry, ...ofStep?.retry },
  };
  // The embedded server has one worker, so a cluster's config must not send work to a queue that nobody serves.
  return isEmbedded ? { ...settings, taskQueue: undefined } : settings;
}

function workflowNode(plan: Plan, node: PlannedNode, isEmbedded: boolean): WorkflowNode {
  const { id, stage, summary, waitsFor, partsFrom, wantsAllCores } = node;
  return {
    id,
    stage,
    summary,
    waitsFor,
    partsFrom,
    wantsAllCores,
    done: doneMarks(reusedParts(node)),
    study: stage === 'tuning' ? plan.tuning?.limits : undefined,
    settings: settingsOf(plan.config.engine, node, isEmbedded),
  };
}

/** The server would refuse the workflow's input, or leave a long run stuck when it continues as new. */
export function refuseOversize(plan: Plan): void {
  const marks = plan.nodes.reduce((sum, { partsFrom }) => sum + (typeof partsFrom === 'number' ? partsFrom : 10), 0);
  const bytes = marks + Buffer.byteLength(JSON.stringify(plan.nodes.map((node) => workflowNode(plan, node, false))));
  if (bytes <= MOST_PAYLOAD_BYTES) return;
  throw new UserError(
    `the plan's ${whole(plan.nodes.length)} nodes take ${sizeText(bytes)}, and Temporal passes a workflow at most 2 MB. ` +
      'Let each feature make several columns, or run fewer tags at once.',
  );
}

/** The part of an execution's plan that its workflow needs. */
export async function workflowPlan(store: Store, execution: Execution): Promise<WorkflowPlan> {
  const plan = await store.objects.getRecord<Plan>(execution.plan!);
  const counting = new Set(plan.nodes.map(({ partsFrom }) => partsFrom));
  const nodes = await mapInBatches(plan.nodes, async (node) => {
    const [checkpoint] = counting.has(node.id) ? reusedParts(node) : [];
    const parts = checkpoint === undefined ? undefined : (await loadCheckpoint(store, checkpoint)).parts;
    return { ...workflowNode(plan, node, !execution.server), parts };
  });
  return { run: { store: store.storage.location, runId: plan.request.runId, execution: execution.number }, nodes };
}
