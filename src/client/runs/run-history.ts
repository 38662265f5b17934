import { UserError } from '../../errors/user-error.ts';
import type { ModelOutcome } from '../../nodes/outcome.ts';
import type { Plan } from '../../pipeline/plan.ts';
import type { Project } from '../../pipeline/project.ts';
import { type RunReport, readRunReport } from '../../report/run-report.ts';
import {
  type Execution,
  RunRecords,
  type RunRequest,
  resumeCommand,
  runRequests,
  type StoredResult,
} from '../../store/runs.ts';
import type { JsonObject } from '../../values/json.ts';
import { lookAtServer, type NodeProgress, nodeProgress } from './run-progress.ts';
import { type RunMetrics, type RunResult, runResult } from './run-result.ts';
import { type RunState, type RunStatus, runState } from './run-state.ts';

export interface RunSummary
  extends Pick<RunRequest, 'runId' | 'pipeline' | 'tags' | 'runDate' | 'createdAt' | 'schedule'> {
  readonly status: RunStatus;
  readonly finishedAt?: string;
  readonly metrics: RunMetrics;
}

/** All that a run recorded. */
export interface RunDetails
  extends RunSummary,
    Pick<RunRequest, 'file' | 'env' | 'overrides'>,
    Partial<Pick<RunResult, 'outputDir' | 'warnings' | 'error' | 'model' | 'drift' | 'promotion'>> {
  readonly params?: JsonObject;
  readonly codeHash?: string;
  readonly gitCommit?: string;
  readonly versions?: Execution['versions'];
  /** The SHA-256 of each source's files. */
  readonly inputs: Readonly<Record<string, readonly { readonly path: string; readonly sha256: string }[]>>;
  readonly executions: readonly Pick<Execution, 'number' | 'workflowId' | 'startedAt'>[];
  readonly nodes: readonly NodeProgress[];
  readonly waitingFor?: string;
}

async function planOf({ store }: Project, { execution }: RunState): Promise<Plan | undefined> {
  return execution?.plan === undefined ? undefined : store.objects.findRecord<Plan>(execution.plan);
}

function summarise({ request, status, result }: RunState, plan: Plan | undefined): RunSummary {
  const { runId, pipeline, runDate, createdAt, schedule } = request;
  const metrics = result ? runResult(result).metrics : {};
  return {
    runId,
    pipeline,
    status,
    tags: plan?.tags ?? request.tags,
    runDate,
    createdAt,
    schedule,
    finishedAt: result?.finishedAt,
    metrics,
  };
}

/** Newest first. */
export async function listRuns(project: Project, limit = Number.POSITIVE_INFINITY): Promise<RunSummary[]> {
  const summaries: RunSummary[] = [];
  for (const { runId } of (await runRequests(project.store)).slice(0, limit)) {
    const state = await runState(project, runId);
    summaries.push(summarise(state, await planOf(project, state)));
  }
  return summaries;
}

export async function describeRun(project: Project, runId: string): Promise<RunDetails> {
  const state = await runState(project, runId);
  const { request, execution } = state;
  const result: (StoredResult & ModelOutcome) | undefined = state.result;
  const plan = await planOf(project, state);
  const executions = await new RunRecords(project.store, runId).executions.all();
  const { pending = [], waitingFor } = state.status === 'running' ? await lookAtServer(project, execution!) : {};
  const inputs = Object.entries(plan?.sources ?? {}).map(([name, { files }]) => [
    name,
    files.map(({ origin, object }) => ({ path: origin, sha256: object })),
  ]);
  return {
    ...summarise(state, plan),
    file: request.file,
    env: request.env,
    overrides: request.overrides,
    outputDir: plan?.outputDir,
    params: plan?.config.params,
    codeHash: plan?.code,
    gitCommit: execution?.gitCommit,
    versions: execution?.versions,
    warnings: result?.warnings,
    error: result?.error,
    model: result?.model,
    drift: result?.drift,
    promotion: result?.promotion,
    inputs: Object.fromEntries(inputs),
    executions: executions
      .sort((a, b) => a.number - b.number)
      .map(({ number, workflowId, startedAt }) => ({ number, workflowId, startedAt })),
    nodes: plan ? await nodeProgress(project.store, plan, execution!, pending) : [],
    waitingFor,
  };
}

/** All that the store holds about a run that has ended. */
export async function finishedRun(project: Project, runId: string): Promise<RunReport> {
  const { request, status, execution, result } = await runState(project, runId);
  if (result) return readRunReport(project.store, execution!.number, result);
  const fix = status === 'running' ? 'Wait for it' : 'Finish it';
  throw new UserError(`run ${runId} is ${status}, and has no result yet. ${fix} with: ${resumeCommand(request)}`);
}
