import { randomBytes } from 'node:crypto';
import { realpathSync } from 'node:fs';
import { join, relative } from 'node:path';
import { UserError, unknownName } from '../errors/user-error.ts';
import type { Warning } from '../errors/warnings.ts';
import { digest } from '../values/digest.ts';
import type { JsonObject } from '../values/json.ts';
import type { Records } from './record.ts';
import type { Store } from './store.ts';

export type StageName = 'mart' | 'targetUser' | 'feature' | 'label' | 'join' | 'model' | 'tuning' | 'post';
export type DataType = 'train' | 'val' | 'test';

/** What was asked for. A resume asks for the same again. */
export interface RunRequest {
  readonly runId: string;
  readonly pipeline: string;
  /** The pipeline's file, relative to the project, so that a project can be moved. */
  readonly file: string;
  readonly env?: string;
  /** Absent for the tags that the pipeline can serve. */
  readonly tags?: readonly string[];
  readonly overrides: JsonObject;
  readonly runDate: string;
  readonly model?: string;
  readonly cache: boolean;
  readonly createdAt: string;
  /** The id of the schedule that fired it. */
  readonly schedule?: string;
  /** The published version that it runs, unless it was started from the project's files. */
  readonly published?: string;
}

/** One workflow that works on a run. The first is number 1, and each resume adds one. */
export interface Execution {
  readonly number: number;
  readonly workflowId: string;
  /** Absent for the project's embedded server. */
  readonly server?: { readonly address: string; readonly namespace: string };
  readonly taskQueue: string;
  /** The object that holds the plan. Absent while a scheduled run is being planned, and if that failed. */
  readonly plan?: string;
  /** The machine that started it. */
  readonly host: string;
  /** `placeOf` the store at that time. Absent in release 1202b3f. */
  readonly place?: string;
  readonly startedAt: string;
  readonly versions: Readonly<Record<string, string>>;
  readonly gitCommit?: string;
}

export interface NodeOutcome {
  readonly id: string;
  readonly stage: StageName;
  readonly status: 'ran' | 'reused' | 'failed' | 'skipped';
  readonly ms: number;
  readonly checkpoint?: string;
  readonly rows?: number;
  readonly notes?: readonly string[];
}

export interface NodeRecord extends NodeOutcome {
  readonly attempt: number;
  /** What the node printed, and why earlier attempts failed. */
  readonly log: string;
}

export interface RunFailure {
  readonly message: string;
  readonly node?: string;
  readonly stage?: StageName;
  /** The command that continues the run. */
  readonly resume: string;
}

/** JSON has no NaN or Infinity, so those are stored as their names. */
export type StoredMetrics = Readonly<Record<string, number | string>>;

export interface StoredResult {
  readonly runId: string;
  readonly status: 'completed' | 'failed' | 'cancelled';
  /** Where the project was. A reader in the same folder need not look up the paths in the plan. */
  readonly projectDir?: string;
  readonly outputDir: string;
  readonly metrics: Partial<Record<DataType, StoredMetrics>>;
  readonly nodes: readonly NodeOutcome[];
  readonly warnings: readonly Warning[];
  readonly error: RunFailure | null;
  readonly finishedAt: string;
  /** The file of the HTML report. */
  readonly report?: string;
  readonly mlflowUrl?: string;
}

/** Names an execution in a workflow's payloads. */
export interface ExecutionRef {
  readonly store: string;
  readonly runId: string;
  readonly execution: number;
}

/** A hash of where a store is, by which a copy knows that a live workflow works for the original. */
export function placeOf({ storage }: Store): string {
  return digest(storage.isRemote ? storage.location : realpathSync(storage.location)).slice(0, 16);
}

export function newRunId(pipeline: string, time: Date): string {
  const stamp = time.toISOString().slice(0, 19).replace(/[-:]/g, '').replace('T', '-');
  const name = pipeline.replace(/[^\w-]+/g, '').slice(0, 60) || 'run';
  return `${name.replace(/^-/, '_')}-${stamp}-${randomBytes(3).toString('hex')}`;
}

/** The records of one run. Only those of nodes are ever replaced. */
export class RunRecords {
  readonly runId: string;
  readonly requests: Records<RunRequest>;
  readonly executions: Records<Execution>;
  readonly results: Records<StoredResult>;
  /** The events that were sent to a webhook, each with a warning if it did not arrive. */
  readonly deliveries: Records<{ readonly execution: number; readonly warning?: Warning }>;
  readonly #store: Store;

  constructor(store: Store, runId: string) {
    if (!/^\w[\w.-]{0,199}$/.test(runId)) {
      throw new UserError(
        `${JSON.stringify(runId)} cannot be a run id. Use up to 200 letters, digits, "_", "." and "-".`,
      );
    }
    this.runId = runId;
    this.#store = store;
    this.requests = store.records(`runs/${runId}`);
    this.executions = store.records(`runs/${runId}/executions`);
    this.results = store.records(`runs/${runId}/results`);
    this.deliveries = store.records(`runs/${runId}/deliveries`);
  }

  async request(): Promise<RunRequest> {
    const request = await this.requests.get('request');
    if (!request) throw unknownName('run', this.runId, (await runIds(this.#store)).slice(-5));
    return request;
  }

  async newestExecution(): Promise<Execution | undefined> {
    return (await this.executions.all()).sort((a, b) => b.number - a.number)[0];
  }

  async result(execution: number): Promise<StoredResult | undefined> {
    const result = await this.results.get(String(execution));
    if (!result) return undefined;
    const undelivered = (await this.deliveries.all()).flatMap(
      (each) => (each.execution === execution && each.warning) || [],
    );
    return { ...(await this.#placed(execution, result)), warnings: [...result.warnings, ...undelivered] };
  }

  /** A result with its paths as they are now, wherever the project was. */
  async #placed(execution: number, result: StoredResult): Promise<StoredResult> {
    if (!result.outputDir || result.projectDir === this.#store.projectFolder.path) return result;
    const plan = (await this.executions.get(String(execution)))?.plan;
    const { outputDir } = (plan && (await this.#store.objects.findRecord<{ outputDir: string }>(plan))) || result;
    const report = result.report && join(outputDir, relative(result.outputDir, result.report));
    return { ...result, outputDir, ...(report && { report }) };
  }

  /**
   * Decides who ends an execution: its workflow, or a `cancel` that has lost patience. The first to ask wins, and gets
   * true each time that it asks.
   */
  async claimEnd(execution: number, by: 'workflow' | 'cancel'): Promise<boolean> {
    const claims = this.#store.records<{ by: string }>(`runs/${this.runId}/endings`);
    return (await claims.create(String(execution), { by })) || (await claims.get(String(execution)))?.by === by;
  }

  /** Records an execution's result, unless it has one. Gives the result that stands. */
  async end(execution: number, result: StoredResult): Promise<StoredResult> {
    if (await this.results.create(String(execution), result)) return result;
    const earlier = await this.result(execution);
    // A record that exists but cannot be read is damaged.
    if (!earlier) await this.results.set(String(execution), result);
    return earlier ?? result;
  }

  /** Gives a result to an execution whose workflow cannot, unless it has one. */
  async endWithoutWorkflow(
    execution: number,
    status: 'failed' | 'cancelled',
    error: RunFailure | null,
  ): Promise<StoredResult> {
    const planHash = (await this.executions.get(String(execution)))?.plan;
    const plan =
      planHash === undefined ? undefined : await this.#store.objects.findRecord<{ outputDir: string }>(planHash);
    const nodes = (await this.nodes(execution).all()).map(({ log: _log, attempt: _attempt, ...outcome }) => outcome);
    const known = { runId: this.runId, outputDir: plan?.outputDir ?? '', nodes, finishedAt: new Date().toISOString() };
    return this.end(execution, { ...known, status, error, metrics: {}, warnings: [] });
  }

  nodes(execution: number): Records<NodeRecord> {
    return this.#store.records(`runs/${this.runId}/nodes/${execution}`);
  }

  findNode(execution: number, id: string): Promise<NodeRecord | undefined> {
    return this.nodes(execution).get(digest(id));
  }

  /**
   * Gives the record that stands. One with a checkpoint is never replaced, because later nodes read it, and an attempt
   * that was given up for dead may still end.
   */
  async saveNode(execution: number, record: NodeRecord): Promise<NodeRecord> {
    const earlier = await this.findNode(execution, record.id);
    if (earlier?.checkpoint) return earlier;
    // By hash, because an id holds the user's names, which may not suit a file.
    await this.nodes(execution).set(digest(record.id), record);
    return record;
  }
}

export function runIds(store: Store): Promise<string[]> {
  return store.storage.children('runs');
}

/** Newest first. */
export async function runRequests(store: Store): Promise<RunRequest[]> {
  const requests: RunRequest[] = [];
  for (const runId of await runIds(store)) {
    const request = await new RunRecords(store, runId).requests.get('request');
    if (request) requests.push(request);
  }
  return requests.sort((a, b) => Date.parse(b.createdAt) - Date.parse(a.createdAt));
}

function shellWord(text: string): string {
  return /^[\w./=:@-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

/** The arguments by which a command finds a run's store, from the folder that `file` is relative to. */
export function locatingArguments({ file, env, overrides }: RunRequest): string[] {
  const { store } = (overrides.engine ?? {}) as JsonObject;
  return [
    ...(file === 'pipeline.ts' ? [] : ['--file', file]),
    ...(env === undefined ? [] : ['--env', env]),
    ...(store === undefined ? [] : ['--set', `engine.store=${JSON.stringify(store)}`]),
  ];
}

export function resumeCommand(request: RunRequest): string {
  return ['cairnml', 'resume', request.runId, ...locatingArguments(request)].map(shellWord).join(' ');
}
