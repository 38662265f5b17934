import { studyProgress } from '../../nodes/tuning/trials.ts';
import type { Progress } from '../../pipeline/node/node.ts';
import { byNode, splitPartId } from '../../pipeline/node/node-id.ts';
import type { Plan } from '../../pipeline/plan.ts';
import type { Project } from '../../pipeline/project.ts';
import type { ServerConnection } from '../../runtime/temporal/connection.ts';
import type { Records } from '../../store/record.ts';
import type { NodeRecord } from '../../store/runs.ts';
import { type Execution, type NodeOutcome, RunRecords, type StageName } from '../../store/runs.ts';
import type { Store } from '../../store/store.ts';
import { mapInBatches } from '../../values/concurrency.ts';
import type { RunStatus } from './run-state.ts';
import type { PendingActivity } from './waiting.ts';
import { heartbeatOf, STARTED, waitOf } from './waiting.ts';

export interface NodeProgress {
  readonly id: string;
  readonly stage: StageName;
  readonly summary: string;
  readonly status: NodeOutcome['status'] | 'waiting' | 'running' | 'retrying';
  readonly ms: number;
  readonly attempt?: number;
  /** How far a fit has come. */
  readonly progress?: Progress;
  readonly rows?: number;
  readonly notes?: readonly string[];
  /** What it printed, once an attempt has ended. */
  readonly log?: string;
}

export interface RunProgress {
  readonly runId: string;
  readonly status: RunStatus;
  readonly nodes: readonly NodeProgress[];
  /** Set once a live run has made no progress for some seconds. It finishes the sentence "It waits for …". */
  readonly waitingFor?: string;
}

type Activity = Pick<NodeProgress, 'id' | 'status' | 'ms' | 'attempt' | 'progress'>;

const DESCRIBE_TIMEOUT_MS = 3000;
const [SHORTEST_POLL_MS, LONGEST_POLL_MS] = [250, 1000];
/** Each look is a request for every node. */
const REMOTE_POLL_MS = 2000;

/** How long to wait for the next look. Each takes a core from the work, so a long step is looked at less often. */
export function pollInterval({ storage }: Store, { nodes }: RunProgress): number {
  if (storage.isRemote) return REMOTE_POLL_MS;
  // A study shows no time, and is always long.
  const ages = nodes.flatMap(({ status, stage, ms }) =>
    status !== 'running' ? [] : stage === 'tuning' ? Infinity : ms,
  );
  const youngest = ages.length > 0 ? Math.min(...ages) : 0;
  return Math.min(Math.max(youngest / 2, SHORTEST_POLL_MS), LONGEST_POLL_MS);
}

/** What only the server knows of a live run. */
export interface LiveState extends Pick<RunProgress, 'waitingFor'> {
  /** The activities under way, with their last heartbeats. */
  readonly pending: readonly Activity[];
}

function activityOf(activity: PendingActivity): Activity {
  const { activityId, state, attempt } = activity;
  const { startedAt, progress } = heartbeatOf(activity) ?? {};
  const status = state === STARTED ? 'running' : attempt! > 1 ? 'retrying' : 'waiting';
  return {
    id: activityId!,
    status,
    attempt: attempt!,
    progress,
    ms: startedAt ? Math.max(0, Date.now() - startedAt) : 0,
  };
}

function silentServer({ server }: Execution): LiveState {
  return {
    pending: [],
    waitingFor: `the Temporal server${server ? ` at ${server.address}` : ''}, which does not answer.`,
  };
}

export function liveState({ client }: ServerConnection, execution: Execution): Promise<LiveState> {
  const look = async (): Promise<LiveState> => {
    const description = await client.workflow.getHandle(execution.workflowId).describe();
    const pending = (description.raw.pendingActivities ?? []).map(activityOf);
    // A child may have ended between two questions.
    return { pending, waitingFor: await waitOf(client, description).catch(() => undefined) };
  };
  return client
    .withDeadline(Date.now() + DESCRIBE_TIMEOUT_MS, look)
    .catch((error: Error) => (error.name === 'WorkflowNotFoundError' ? { pending: [] } : silentServer(execution)));
}

/** Reads an execution's node records again and again. Those of finished nodes never change, so it reads them once. */
export class NodeRecordReader {
  readonly #finished = new Map<string, NodeRecord>();

  async all(records: Records<NodeRecord>): Promise<NodeRecord[]> {
    const all = await mapInBatches(await records.names(), async (name) => {
      const key = `${records.prefix}/${name}`;
      const record = this.#finished.get(key) ?? (await records.get(name));
      if (record?.checkpoint) this.#finished.set(key, record);
      return record ?? [];
    });
    return all.flat();
  }
}

/** A study's trials run in child workflows, so they report through the store. */
async function studyActivity(
  store: Store,
  { nodes, request }: Plan,
  execution: Execution,
): Promise<Omit<NodeProgress, 'stage' | 'summary'>[]> {
  const id = nodes.find(({ stage }) => stage === 'tuning')?.id;
  const study = id && (await studyProgress(store, request.runId).get(String(execution.number)));
  if (!study) return [];
  const notes = study.best === undefined ? [] : [`best ${Number(study.best.toPrecision(5))}`];
  return [{ id, status: 'running', ms: 0, progress: { done: study.done, total: study.total, unit: 'trials' }, notes }];
}

/** Each node of an execution, from its plan, its records and its pending activities. */
export async function nodeProgress(
  store: Store,
  plan: Plan,
  execution: Execution,
  pending: readonly Activity[],
  reader = new NodeRecordReader(),
): Promise<NodeProgress[]> {
  const records = new RunRecords(store, plan.request.runId);
  const [recorded, result] = [
    await reader.all(records.nodes(execution.number)),
    await records.result(execution.number),
  ];
  const known = new Map<string, Omit<NodeProgress, 'stage' | 'summary'>>();
  // A failed attempt may yet be retried, so only the result can call a node failed.
  for (const { checkpoint: _, ...record } of recorded)
    known.set(record.id, { ...record, status: record.status === 'failed' ? 'running' : record.status });
  const study = await studyActivity(store, plan, execution);
  for (const activity of [...pending, ...study]) {
    const record = known.get(activity.id);
    if (!record || record.status === 'running') known.set(activity.id, { ...record, ...activity });
  }
  for (const { checkpoint: _, ...outcome } of result?.nodes ?? [])
    known.set(outcome.id, { ...known.get(outcome.id), ...outcome });

  const groups = byNode(plan.nodes, known.values());
  return plan.nodes.flatMap(({ id, stage, summary, reused, partsFrom }): NodeProgress[] => {
    const own = groups.get(id)!;
    if (own.length === 0)
      return partsFrom === undefined ? [{ id, stage, summary, status: reused ? 'reused' : 'waiting', ms: 0 }] : [];
    return own.map((node) => ({
      ...node,
      stage,
      summary: `${summary} ${node.id === id ? '' : splitPartId(node.id).part}`.trim(),
    }));
  });
}

/** For one look, by a process that holds no connection. */
export async function lookAtServer(project: Project, execution: Execution): Promise<LiveState> {
  const { askServer } = await import('./find-workflow.ts');
  return (
    (await askServer(project, execution, (connection) => liveState(connection, execution))) ?? silentServer(execution)
  );
}
