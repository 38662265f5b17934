import { runResult } from '../../client/runs/run-result.ts';
import type { RunState } from '../../client/runs/run-state.ts';
import { TASK_NAMES, type TaskProperties } from '../../config/tasks.ts';
import type { ApiRecord, ApiRun } from '../../store/api-records.ts';

// What clients see of the stored records.

interface RunView {
  readonly status: RunState['status'] | 'expired';
  readonly [field: string]: unknown;
}

function taskList(tasks: TaskProperties): object[] {
  return TASK_NAMES.map((name) => ({
    name,
    parameters: Object.entries(tasks[name]).map(([key, value]) => ({ key, value })),
  })).filter(({ parameters }) => parameters.length > 0);
}

export function viewOf({ request: _, tasks, ...fields }: ApiRecord & { readonly tasks?: TaskProperties }): object {
  return { ...fields, tasks: tasks && taskList(tasks) };
}

export function runView(run: ApiRun, state: RunState | undefined): RunView {
  const known: RunView = { ...viewOf(run), status: state?.status ?? 'expired' };
  if (!state?.result) return known;
  const { metrics, warnings, error, model } = runResult(state.result);
  return {
    ...known,
    finishedAt: state.result.finishedAt,
    metrics,
    warnings,
    model,
    error: error && { message: error.message, node: error.node },
    report: `/experiments/${run.experimentId}/runs/${run.id}/report`,
  };
}
