import type { Heartbeat } from '../../activities/activities.ts';
import { studyProgress } from '../../nodes/tuning/trials.ts';
import type { Progress } from '../../pipeline/node/node.ts';
import { splitPartId } from '../../pipeline/node/node-id.ts';
import type { Plan } from '../../pipeline/plan.ts';
import type { ServerConnection } from '../../runtime/temporal/connection.ts';
import { type Execution, type NodeOutcome, RunRecords, type StageName } from '../../store/runs.ts';
import type { Store } from '../../store/store.ts';
import type { RunStatus } from './run-state.ts';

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
}

type Activity = Pick<NodeProgress, 'id' | 'status' | 'ms' | 'attempt' | 'progress'>;

const STARTED = 2;
const DESCRIBE_TIMEOUT_MS = 1000;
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

/** The activities under way, with their last heartbeats. While the server is away, there are none to show. */
export async function pendingActivities({ client }: ServerConnection, { workflowId }: Execution): Promise<Activity[]> {
  const describe = () => client.workflow.getHandle(workflowId).describe();
  const description = await client.withDeadline(Date.now() + DESCRIBE_TIMEOUT_MS, describe).catch(() => undefined);
  return (description?.raw.pendingActivities ?? []).map(({ activityId, state, attempt, heartbeatDetails }) => {
    const data = heartbeatDetails?.payloads?.[0]?.data;
    const { startedAt, progress }: Heartbeat =
      data && state === STARTED ? JSON.parse(Buffer.from(data).toString()) : {};
    const status = state === STARTED ? 'running' : attempt! > 1 ? 'retrying' : 'waiting';
    return {
      id: activityId!,
      status,
      attempt: attempt!,
      progress,
      ms: startedAt ? Math.max(0, Date.now() - startedAt) : 0,
    };
  });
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
): Promise<NodeProgress[]> {
  const records = new RunRecords(store, plan.request.runId);
  const [recorded, result] = [await records.nodes(execution.number).all(), await records.result(execution.number)];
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

  return plan.nodes.flatMap(({ id, stage, summary, reused, partsFrom }): NodeProgress[] => {
    const own = [...known.values()].filter(
      (node) => node.id === id || (partsFrom !== undefined && splitPartId(node.id).node === id),
    );
    if (own.length === 0)
      return partsFrom === undefined ? [{ id, stage, summary, status: reused ? 'reused' : 'waiting', ms: 0 }] : [];
    own.sort((a, b) => a.id.localeCompare(b.id, 'en', { numeric: true }));
    return own.map((node) => ({
      ...node,
      stage,
      summary: `${summary} ${node.id === id ? '' : splitPartId(node.id).part}`.trim(),
    }));
  });
}
