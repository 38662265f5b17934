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

export interface ActivitySettings {
  readonly retry: RetryConfig;
  readonly timeoutSeconds: number;
  readonly taskQueue?: string;
}

export interface WorkflowNode {
  readonly id: string;
  readonly stage: StageName;
  readonly summary: string;
  readonly waitsFor: readonly string[];
  readonly partsFrom?: PartsFrom;
  readonly wantsAllCores?: boolean;
  /** What the planner found in the store, by the part's index, so that no activity is needed. */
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
  readonly version: string;
  readonly taskQueue: string;
}

export interface PublishedRun {
  readonly published: PublishedPipeline;
  readonly tags?: readonly string[];
  readonly params?: JsonObject;
  /** In ISO 8601. By default the scheduled time, else the start. */
  readonly runDate?: string;
}

/** A run that a client has planned, or one that its first activity plans. */
export type RunInput = WorkflowPlan | PublishedRun;

export interface NodeTask {
  readonly run: ExecutionRef;
  readonly nodeId: string;
  readonly part?: number;
  /** The checkpoints of the nodes that it waited for. */
  readonly inputs: Readonly<Record<string, readonly string[]>>;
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
  readonly outcomes: readonly NodeOutcome[];
  readonly failure?: { readonly node: string; readonly message: string };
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
  finishRun(run: ExecutionRef, ending: Ending): Promise<WorkflowResult>;
}

/** The result without its lists, whose length has no bound. */
export type WorkflowResult = Pick<StoredResult, 'runId' | 'status' | 'outputDir' | 'metrics' | 'error'>;
