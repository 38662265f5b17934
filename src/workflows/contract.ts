import type { RetryConfig } from '../config/engine.ts';
import type { PartsFrom } from '../pipeline/node/node-id.ts';
import type { ExecutionRef, NodeOutcome, StageName, StoredResult } from '../store/runs.ts';
import type { StudyLimits, Tally, TrialOutcome } from '../tuning/study-tally.ts';
import type { JsonObject } from '../values/json.ts';

// What workflows and activities send each other. Everything here is small: tables, models and code stay in the store.

export const RUN_WORKFLOW = 'runPipeline';
export const SHARED_TASK_QUEUE = 'cairnml';
/** A worker that dies holding a workflow task is noticed only when this runs out. */
export const WORKFLOW_TASK_TIMEOUT = '5 seconds';

/** Cancellation arrives only in a heartbeat's reply, so the embedded server gets them often. */
export const SHORTEST_HEARTBEAT_MS = 750;

/** A worker counts as dead once four heartbeats and three more seconds have passed without a word. */
export const heartbeatTiming = {
  timeoutFor: (intervalMs: number): number => 4 * intervalMs + 3000,
  intervalFor: (timeoutMs: number): number => (timeoutMs - 3000) / 4,
};

export interface ActivitySettings {
  readonly retry: RetryConfig;
  readonly timeoutSeconds: number;
  readonly taskQueue?: string;
  readonly heartbeatSeconds?: number;
}

export interface WorkflowNode {
  readonly id: string;
  readonly stage: StageName;
  readonly summary: string;
  readonly waitsFor: readonly string[];
  readonly partsFrom?: PartsFrom;
  readonly wantsAllCores?: boolean;
  /** The parts that need no activity, with one character for each: `101` says that only the second is left to run. */
  readonly done?: string;
  /** What a done node reported as the number of parts for the nodes that are repeated over it. */
  readonly parts?: number;
  /** Release 1202b3f sends this in place of `done` and `parts`. */
  readonly reused?: Readonly<Record<number, NodeResult>>;
  readonly settings: ActivitySettings;
  /** For the node whose activity gathers a study's trials, which must run first. */
  readonly study?: StudyLimits;
}

export interface WorkflowPlan {
  readonly run: ExecutionRef;
  readonly nodes: readonly WorkflowNode[];
}

/** A version of a pipeline, with its config, that is stored for later runs. */
export interface PublishedPipeline {
  readonly store: string;
  /** The project's folder, if the store is not within it. */
  readonly project?: string;
  readonly version: string;
  readonly taskQueue: string;
}

export interface PublishedRun {
  readonly published: PublishedPipeline;
  readonly tags?: readonly string[];
  readonly params?: JsonObject;
  /** In ISO 8601. By default the scheduled time, else the start. */
  readonly runDate?: string;
  /** The id of the schedule that fires it. */
  readonly schedule?: string;
}

/** A run that a client has planned, or one that its first activity plans. */
export type RunInput = WorkflowPlan | PublishedRun;

/** It names no inputs, whose number has no bound. The activity finds them in the plan and in the run's records. */
export interface NodeTask {
  readonly run: ExecutionRef;
  readonly nodeId: string;
  readonly part?: number;
  /** How many activities, this one included, the worker should share its cores between. */
  readonly sharing: number;
}

export interface NodeResult {
  readonly checkpoint: string;
  readonly status: 'ran' | 'reused';
  readonly ms: number;
  readonly parts?: number;
}

export interface Ending {
  readonly status: StoredResult['status'];
  /** Of the latest activities only. The plan and the run's records have the others. */
  readonly outcomes: readonly NodeOutcome[];
  readonly failure?: { readonly node?: string; readonly message: string };
}

export interface PlanTask extends PublishedRun {
  readonly runDate: string;
  readonly workflowId: string;
  readonly workflowRunId: string;
}

/** How far a study has come. */
export interface StudyPosition {
  readonly next: number;
  readonly tally: Tally;
  /** The newest outcomes, which the next trial may not see yet. */
  readonly window: readonly TrialOutcome[];
  /** How many trials run at once, if not the study's `parallelism`. */
  readonly width?: number;
}

export interface StudyInput {
  readonly task: NodeTask;
  readonly settings: ActivitySettings;
  readonly limits: StudyLimits;
  readonly position?: StudyPosition;
  readonly startedAt?: number;
}

export interface TrialTask extends NodeTask {
  readonly number: number;
  /** Records the trial as failed for this reason, instead of running it again. */
  readonly crash?: string;
}

export interface TrialResult extends TrialOutcome {
  /** Text where they had to be cut short. */
  readonly params?: JsonObject | string;
  readonly error?: string;
}

export interface StudyActivities {
  openStudy(task: NodeTask): Promise<StudyPosition>;
  trial(task: TrialTask): Promise<TrialResult>;
}

export type StageActivities = Record<StageName, (task: NodeTask) => Promise<NodeResult>>;

export interface RunActivities {
  planRun(task: PlanTask): Promise<WorkflowPlan>;
  /** Records the end of a published run that could not be planned. */
  finishUnplanned(task: PlanTask, ending: Ending): Promise<void>;
  finishRun(run: ExecutionRef, ending: Ending): Promise<WorkflowResult>;
}

/** The result without its lists, whose length has no bound. */
export type WorkflowResult = Pick<StoredResult, 'runId' | 'status' | 'outputDir' | 'metrics' | 'error'>;
