import { isDeepStrictEqual } from 'node:util';
import { UserError } from '../../errors/user-error.ts';
import { catalogId } from '../../nodes/tables/ids.ts';
import type { Bundle } from '../../pipeline/code/bundle.ts';
import type { Project } from '../../pipeline/project.ts';
import { paramsOf, type RunReport } from '../../report/run-report.ts';
import { loadIfKept } from '../../store/checkpoints.ts';
import { digest } from '../../values/digest.ts';
import type { Json } from '../../values/json.ts';
import { finishedRun } from './run-history.ts';

/** By name, one value for each run. It is null where a run has none. */
export type Comparison<T = Json> = Readonly<Record<string, readonly (T | null)[]>>;

export interface RunComparison {
  readonly runs: readonly { readonly runId: string; readonly status: string }[];
  /** All of them, as `val.auc`. The other parts hold only what differs. */
  readonly metrics: Comparison<number>;
  readonly params: Comparison;
  /**
   * By step, a hash of the code that it can reach, then the git commit and the libraries' versions. Where an older
   * version of cairnml stored a run, one hash of the whole source stands for the steps.
   */
  readonly code: Comparison;
  /** By data set, a hash of its content and of how it is read. */
  readonly data: Comparison;
  readonly settings: Comparison;
}

type Entries<T = Json> = readonly (readonly [name: string, value: T | undefined])[];

function sideBySide<T>(runs: readonly Entries<T>[], { keepEqual = false } = {}): Comparison<T> {
  const maps = runs.map((entries) => new Map(entries));
  const names = new Set(maps.flatMap((map) => [...map.keys()]));
  const rows = [...names]
    .map((name) => [name, maps.map((map) => map.get(name))] as const)
    .filter(([, values]) => keepEqual || values.some((value) => !isDeepStrictEqual(value, values[0])));
  return Object.fromEntries(rows.map(([name, values]) => [name, values.map((value) => value ?? null)]));
}

function metricsOf({ result }: RunReport): Entries<number> {
  return Object.entries(result.metrics).flatMap(([split, values]) =>
    Object.entries(values).map(([name, value]) => [`${split}.${name}`, Number(value)] as const),
  );
}

/** Without the source map, which changes with a comment and with cairnml's own exports. */
async function wholeSource({ store }: Project, { plan }: RunReport): Promise<Entries> {
  const bundle = plan && (await store.objects.findRecord<Bundle>(plan.code));
  return [['source (steps not known)', bundle && digest(bundle.code)]];
}

function codeOf(project: Project, runs: readonly RunReport[]): Promise<Entries[]> {
  const versions = runs.flatMap(({ plan }) => (plan ? [plan.codeHashVersion] : []));
  const isByStep = versions.every((version) => version !== undefined && version === versions[0]);
  const entriesOf = async (run: RunReport): Promise<Entries> => [
    ...(isByStep ? Object.entries(run.plan?.codeHashes ?? {}) : await wholeSource(project, run)),
    ['git commit', run.execution.gitCommit],
    ...Object.entries(run.execution.versions),
  ];
  return Promise.all(runs.map(entriesOf));
}

async function dataOf({ store }: Project, { plan, result }: RunReport): Promise<Entries> {
  const files = Object.entries(plan?.sources ?? {}).map(([name, { identity }]) => [name, identity] as const);
  // A database's rows are known only by the copy that the run took.
  const loads = Object.keys(plan?.config.catalog ?? {}).map(async (name): Promise<Entries> => {
    const hash = result.nodes.find(({ id }) => id === catalogId('load', name))?.checkpoint;
    return hash ? [[name, (await loadIfKept(store, hash))?.tables?.table?.object]] : [];
  });
  return [...files, ...(await Promise.all(loads)).flat()];
}

function settingsOf({ request, plan, result }: RunReport): Entries {
  return Object.entries({
    pipeline: request.pipeline,
    tags: plan?.tags,
    env: request.env,
    timeZone: plan?.config.engine.timeZone,
    // Without --run-date it is the start, which always differs.
    runDate: request.runDate === request.createdAt ? undefined : request.runDate,
    'model version': result.model?.version,
    threshold: result.threshold?.value,
  });
}

/** Finished runs side by side: their metrics, and only what differs in all else. */
export async function compareRuns(project: Project, runIds: readonly string[]): Promise<RunComparison> {
  if (runIds.length < 2) throw new UserError('name at least two runs to compare. cairnml runs list shows them.');
  const runs: RunReport[] = [];
  for (const runId of runIds) runs.push(await finishedRun(project, runId));
  return {
    runs: runs.map(({ result: { runId, status } }) => ({ runId, status })),
    metrics: sideBySide(runs.map(metricsOf), { keepEqual: true }),
    params: sideBySide(runs.map(paramsOf)),
    code: sideBySide(await codeOf(project, runs)),
    data: sideBySide(await Promise.all(runs.map((run) => dataOf(project, run)))),
    settings: sideBySide(runs.map(settingsOf)),
  };
}
