import { execFile } from 'node:child_process';
import { hostname } from 'node:os';
import { promisify } from 'node:util';
import type { EngineConfig } from '../../config/engine.ts';
import type { Plan, PlannedNode } from '../../pipeline/plan.ts';
import { computingVersions } from '../../pipeline/versions.ts';
import { loadCheckpoint } from '../../store/checkpoints.ts';
import { type Execution, RunRecords } from '../../store/runs.ts';
import type { Store } from '../../store/store.ts';
import { mapInBatches } from '../../values/concurrency.ts';
import type { ActivitySettings, NodeResult, WorkflowNode, WorkflowPlan } from '../../workflows/contract.ts';

export type ExecutionPlace = Pick<Execution, 'number' | 'workflowId' | 'server' | 'taskQueue'>;

async function gitCommit(folder: string): Promise<string | undefined> {
  const args = ['describe', '--always', '--dirty', '--abbrev=40', '--exclude=*'];
  const described = await promisify(execFile)('git', args, { cwd: folder, windowsHide: true }).catch(() => undefined);
  return described?.stdout.trim();
}

/** Records an execution, unless another process has taken its number. Gives the one that holds the number. */
export async function recordExecution(
  store: Store,
  runId: string,
  plan: Plan | undefined,
  place: ExecutionPlace,
): Promise<Execution> {
  const { executions } = new RunRecords(store, runId);
  await executions.create(String(place.number), {
    ...place,
    plan: plan && (await store.objects.putRecord(plan)),
    host: hostname(),
    startedAt: new Date().toISOString(),
    versions: { ...computingVersions(), node: process.versions.node },
    gitCommit: plan && (await gitCommit(plan.projectDir)),
  });
  return (await executions.get(String(place.number)))!;
}

export function settingsOf(
  { retry, timeoutSeconds, stages }: EngineConfig,
  node: PlannedNode,
  isEmbedded: boolean,
): ActivitySettings {
  const [ofStage, ofStep] = [node.stage, node.name].map((name) => (Object.hasOwn(stages, name) ? stages[name] : {}));
  const settings = { timeoutSeconds, ...ofStage, ...ofStep, retry: { ...retry, ...ofStage?.retry, ...ofStep?.retry } };
  // The embedded server has one worker, so a cluster's config must not send work to a queue that nobody serves.
  return isEmbedded ? { ...settings, taskQueue: undefined } : settings;
}

/** The part of an execution's plan that its workflow needs. */
export async function workflowPlan(store: Store, execution: Execution): Promise<WorkflowPlan> {
  const plan = await store.objects.getRecord<Plan>(execution.plan!);
  const found = async (checkpoint: string): Promise<NodeResult> => {
    const { parts } = await loadCheckpoint(store, checkpoint);
    return { checkpoint, parts, status: 'reused', ms: 0 };
  };
  const nodes = plan.nodes.map(async (node): Promise<WorkflowNode> => {
    const { id, stage, summary, waitsFor, partsFrom, wantsAllCores } = node;
    const reused: Record<number, NodeResult> = {};
    await mapInBatches(Object.entries(node.reused ?? node.reusedParts ?? {}), async ([index, checkpoint]) => {
      reused[Number(index)] = await found(checkpoint);
    });
    return {
      id,
      stage,
      summary,
      waitsFor,
      partsFrom,
      wantsAllCores,
      reused,
      study: stage === 'tuning' ? plan.tuning?.limits : undefined,
      settings: settingsOf(plan.config.engine, node, !execution.server),
    };
  });
  return {
    run: { store: store.storage.location, runId: plan.request.runId, execution: execution.number },
    nodes: await Promise.all(nodes),
  };
}
