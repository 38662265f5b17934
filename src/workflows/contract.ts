import type { RetryConfig } from '../config/engine.ts';
import type { ExecutionRef, NodeOutcome, StageName, StoredResult } from '../store/runs.ts';
import type { JsonObject } from '../values/json.ts';

// What workflows and activities send each other. Everything here is small: tables, models and code stay in the store.

export const RUN_WORKFLOW = 'runPipeline';
export const SHARED_TASK_QUEUE = 'cairnml';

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
  readonly partsFrom?: string;
  readonly wantsAllCores?: boolean;
  /** What the planner found in the store, so that no activity is needed. */
  readonly reused?: NodeResult[];
  readonly settings: ActivitySettings;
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

export type StageActivities = Record<StageName, (task: NodeTask) => Promise<NodeResult>>;

export interface RunActivities {
  planRun(task: PlanTask): Promise<WorkflowPlan>;
  finishRun(run: ExecutionRef, ending: Ending): Promise<WorkflowResult>;
}

/** The result without its lists, whose length has no bound. */
export type WorkflowResult = Pick<StoredResult, 'runId' | 'status' | 'outputDir' | 'metrics' | 'error'>;
