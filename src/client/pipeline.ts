import { relative, resolve, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { mergeOverrides } from '../config/overrides.ts';
import { parseTime } from '../config/times.ts';
import { refuseTypedSecrets } from '../config/typed-secrets.ts';
import { refuseUnknown } from '../errors/options.ts';
import { UserError } from '../errors/user-error.ts';
import type { Code } from '../pipeline/code/code.ts';
import type { PipelineDefinition } from '../pipeline/definition.ts';
import type { Plan } from '../pipeline/plan.ts';
import { openProject, type Project, projectDirOf, whereabouts } from '../pipeline/project.ts';
import { storeBundle } from '../pipeline/session.ts';
import { entryFileOf } from '../recipes/application-file.ts';
import { type Mode, tagOfMode } from '../recipes/modes.ts';
import { outsideServer } from '../runtime/temporal/server-address.ts';
import { sharedQueue } from '../runtime/temporal/task-queue.ts';
import { withoutGc } from '../store/holds.ts';
import { type Publication, publications } from '../store/publications.ts';
import { newRunId, RunRecords, type RunRequest } from '../store/runs.ts';
import { digest } from '../values/digest.ts';
import type { JsonObject } from '../values/json.ts';
import type { PublishedPipeline } from '../workflows/contract.ts';
import { loadFile } from './load-file.ts';
import { PlannedRun } from './planned-run.ts';
import { RunHandle } from './run-handle.ts';
import { listRuns, type RunSummary } from './runs/run-history.ts';
import { Schedules } from './schedules.ts';

export interface LoadOptions {
  /** The folder of `conf/` to merge over `base`. */
  readonly env?: string;
  /** Overrides for every run, as `--set` gives them. */
  readonly params?: object;
}

export interface MakeOptions {
  /** By default, those that the pipeline can serve. */
  readonly tags?: readonly string[];
  /** A recipe's mode, in place of `tags`. */
  readonly mode?: Mode;
  readonly params?: object;
  readonly runDate?: string | Date;
  /** The model that predicts: an alias, a version or a run's id. By default, this experiment's newest. */
  readonly model?: string;
  /** False computes everything anew. */
  readonly cache?: boolean;
  /** Starting twice with one id starts one run. */
  readonly runId?: string;
  /** The address that hears of failure, drift and promotion, in place of engine.yml's. It may be `${env:NAME}`. */
  readonly webhook?: string;
}

/** A run that is asked for, with the means to plan it. */
export interface Draft {
  readonly project: Project;
  readonly request: RunRequest;
  makePlan(): Promise<Plan>;
}

/** A pipeline's file, loaded, with its project. */
export class LoadedPipeline {
  readonly name: string;
  readonly schedules: Schedules;
  /** @internal */
  readonly project: Project;
  readonly #code: Code;
  readonly #origin: Pick<RunRequest, 'pipeline' | 'file' | 'env' | 'overrides'>;

  /** @internal */
  constructor(project: Project, code: Code, file: string, env: string | undefined, overrides: JsonObject) {
    this.name = code.definition.name;
    this.project = project;
    this.#code = code;
    this.#origin = { pipeline: this.name, file: relative(project.dir, file).replaceAll(sep, '/'), env, overrides };
    this.schedules = new Schedules(project, this);
  }

  /** @internal */
  get definition(): PipelineDefinition {
    return this.#code.definition;
  }

  /** @internal */
  get code(): Code {
    return this.#code;
  }

  /** @internal */
  async draft(options: MakeOptions): Promise<Draft> {
    refuseUnknown(options, ['tags', 'mode', 'params', 'runDate', 'model', 'cache', 'runId', 'webhook']);
    const now = new Date();
    const { mode, params, runDate = now, model, cache = true, runId = newRunId(this.name, now) } = options;
    if (mode !== undefined && options.tags) throw new UserError('give either a mode or tags, not both.');
    const tags = mode === undefined ? options.tags : [tagOfMode(this.definition, mode)];
    const hook = options.webhook === undefined ? {} : { engine: { webhook: options.webhook } };
    const origin = { ...this.#origin, overrides: [params, hook].reduce(mergeOverrides, this.#origin.overrides) };
    const project = await openProject(this.project.dir, origin, this.#code.definition);
    if (outsideServer() && project.store.storage.isRemote) refuseTypedSecrets(project.config);
    const request: RunRequest = {
      ...origin,
      runId: new RunRecords(project.store, runId).runId,
      tags: tags && [tags].flat(),
      model,
      cache,
      runDate: parseTime(runDate, project.config.engine.timeZone, 'the run date').toISOString(),
      createdAt: now.toISOString(),
    };
    return {
      project,
      request,
      makePlan: async () => (await import('../planner/make-plan.ts')).makePlan(project, this.#code, request),
    };
  }

  /** Plans a run. It throws an error that lists every mistake found, before any work. */
  async make(options: MakeOptions = {}): Promise<PlannedRun> {
    const { project, makePlan } = await this.draft(options);
    return new PlannedRun(project, await makePlan());
  }

  /** A run of this project, by its id. */
  getRun(runId: string): RunHandle {
    return new RunHandle(this.project, runId);
  }

  /** This pipeline's runs, newest first. */
  async listRuns(): Promise<RunSummary[]> {
    return (await listRuns(this.project)).filter(({ pipeline }) => pipeline === this.name);
  }

  /** Stores the code and config as they are now, for schedules and other workflows to run. */
  async publish(options: Pick<MakeOptions, 'params' | 'webhook'> = {}): Promise<PublishedPipeline> {
    const { project, request } = await this.draft(options);
    const { dir: projectDir, config, store } = project;
    return withoutGc(store, async () => {
      const code = await storeBundle(store, this.#code.bundle);
      const publication: Publication = {
        ...this.#origin,
        overrides: request.overrides,
        projectDir,
        config,
        code,
        server: outsideServer(),
      };
      const version = digest({ ...publication, projectDir: undefined }).slice(0, 16);
      await publications(store).set(version, publication);
      return { ...whereabouts(project), version, taskQueue: sharedQueue(project) };
    });
  }
}

export async function loadPipeline(
  file: string | URL = 'pipeline.ts',
  options: LoadOptions = {},
): Promise<LoadedPipeline> {
  refuseUnknown(options, ['env', 'params']);
  const path = entryFileOf(file instanceof URL ? fileURLToPath(file) : resolve(file));
  const code = await loadFile(path);
  const { env } = options;
  const overrides = mergeOverrides({}, options.params);
  const project = await openProject(projectDirOf(path, code.definition), { env, overrides }, code.definition);
  return new LoadedPipeline(project, code, path, env, overrides);
}
