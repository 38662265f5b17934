import { executeChild } from '@temporalio/workflow';
import {
  type PublishedPipeline,
  type PublishedRun,
  RUN_WORKFLOW,
  WORKFLOW_TASK_TIMEOUT,
  type WorkflowResult,
} from './contract.ts';

export type { PublishedPipeline, WorkflowResult as PipelineResult };

export interface ChildPipelineOptions extends Omit<PublishedRun, 'published'> {
  readonly workflowId?: string;
}

/**
 * Runs a published pipeline as a child of your own Temporal workflow, on cairnml's workers. It throws if the run fails.
 *
 * @param published What `pipeline.publish()` or `cairnml publish --json` gave.
 */
export function executePipeline(
  published: PublishedPipeline,
  { workflowId, ...run }: ChildPipelineOptions = {},
): Promise<WorkflowResult> {
  return executeChild(RUN_WORKFLOW, {
    workflowId,
    taskQueue: published.taskQueue,
    workflowTaskTimeout: WORKFLOW_TASK_TIMEOUT,
    args: [{ published, ...run } satisfies PublishedRun],
  });
}
