import { RunHandle } from '../../client/run-handle.ts';
import { type RunState, runState } from '../../client/runs/run-state.ts';
import { mergeConfig } from '../../config/merge.ts';
import { parseTasks } from '../../config/tasks.ts';
import { UserError } from '../../errors/user-error.ts';
import { modelOfRun } from '../../models/registry/model-ref.ts';
import type { PipelineDefinition } from '../../pipeline/definition.ts';
import type { Plan } from '../../pipeline/plan.ts';
import type { Project } from '../../pipeline/project.ts';
import { loadStoredCode } from '../../pipeline/session.ts';
import { chooseTags } from '../../planner/tags.ts';
import { isRecipe, tagOfMode } from '../../recipes/modes.ts';
import type { ApiExperiment, ApiRun } from '../../store/api-records.ts';
import { type Execution, RunRecords } from '../../store/runs.ts';
import { HttpProblem } from '../problem.ts';
import type { Post } from './collection.ts';
import { planPublished, requirePublication } from './plan-published.ts';
import type { Resources } from './resources.ts';
import type { RunHost } from './run-host.ts';
import { paramsOfTasks, tasksOfTags } from './task-params.ts';

export interface RunBody {
  readonly mode?: string;
  readonly tags?: readonly string[];
  readonly tasks?: unknown;
}

function tagsOf(definition: PipelineDefinition, { mode, tags }: RunBody): string[] {
  if ((mode === undefined) === (tags === undefined)) throw new UserError('give either "mode" or "tags".');
  return chooseTags(definition, tags ?? [tagOfMode(definition, mode!)]);
}

function needsEarlierModel(definition: PipelineDefinition, tags: readonly string[]): boolean {
  if (isRecipe(definition)) return tags.includes('score');
  return definition.model !== undefined && tags.includes('predict') && !tags.includes('train');
}

/** Starts and steers the runs of experiments. Its changes must be made one at a time. */
export class ExperimentRuns {
  readonly #project: Project;
  readonly #resources: Resources;
  readonly #host: RunHost;

  constructor(project: Project, resources: Resources, host: RunHost) {
    this.#project = project;
    this.#resources = resources;
    this.#host = host;
  }

  /** Nothing for a run that `gc` has removed. */
  async state({ id }: ApiRun): Promise<RunState | undefined> {
    return (await new RunRecords(this.#project.store, id).requests.get('request')) && runState(this.#project, id);
  }

  async requireState(run: ApiRun): Promise<RunState> {
    const state = await this.state(run);
    if (state) return state;
    throw new HttpProblem(410, `cairnml gc has removed the records of ${run.id}. Start a new run.`);
  }

  /** Each experiment scores with its own model, whatever others have trained since. */
  async #newestTraining(experiment: ApiExperiment, pipeline: string): Promise<string> {
    for (const run of await this.#resources.runsOf(experiment).all()) {
      if (!run.tags.includes('train')) continue;
      // A model outlives its run's records.
      const isOver = ((await this.state(run))?.status ?? 'completed') === 'completed';
      if (isOver && (await modelOfRun(this.#project.store, pipeline, run.id))) return run.id;
    }
    throw new HttpProblem(
      409,
      'this experiment has no model yet. Start a run in the mode "train", and let it complete.',
    );
  }

  #launch(plan: Plan, previous: Execution | undefined, onReady?: () => Promise<unknown>): Promise<void> {
    return this.#host.start(plan, previous, onReady).catch((error: unknown) => {
      // Such as a cluster without workers, which the client can only wait for.
      throw error instanceof UserError ? new HttpProblem(503, error.message) : error;
    });
  }

  start(experiment: ApiExperiment, post: Post<RunBody>): Promise<ApiRun> {
    const { store } = this.#project;
    return this.#resources.runsOf(experiment).create(post, async (save, runId) => {
      const instance = await this.#resources.instances.get(experiment.mlInstanceId);
      const { version } = await this.#resources.engines.get(instance.engineId);
      const publication = await requirePublication(store, version);
      const { pipeline, file, env } = publication;
      const { definition } = await loadStoredCode(store, publication.code);
      const tags = tagsOf(definition, post.body);
      const tasks = parseTasks(post.body.tasks ?? [], 'tasks');
      const params = [instance.tasks, tasks].map((given) => paramsOfTasks(publication, given, tasksOfTags(tags)));
      const now = new Date().toISOString();
      const plan = await planPublished(store, publication, {
        runId,
        pipeline,
        file,
        env,
        tags,
        cache: true,
        runDate: now,
        createdAt: now,
        overrides: params.reduce(mergeConfig, publication.overrides),
        model: needsEarlierModel(definition, tags) ? await this.#newestTraining(experiment, pipeline) : undefined,
      });
      await this.#launch(plan, undefined, async () => {
        // First, so that a crash in between leaves a run to pick up rather than one that looks removed.
        await new RunRecords(store, runId).requests.create('request', plan.request);
        await save({ experimentId: experiment.id, version, mode: post.body.mode, tags, tasks });
      });
    });
  }

  /** Continues a run with its engine's version. A live one is left to go on. */
  async resume(run: ApiRun): Promise<void> {
    const { request, status, execution } = await this.requireState(run);
    if (status === 'completed') throw new HttpProblem(409, `${run.id} has completed, so there is nothing to resume.`);
    if (status === 'running') return;
    const { store } = this.#project;
    await this.#launch(await planPublished(store, await requirePublication(store, run.version), request), execution);
  }

  async cancel(run: ApiRun): Promise<void> {
    const { status } = await this.requireState(run);
    if (status === 'completed' || status === 'failed')
      throw new HttpProblem(409, `${run.id} has ${status}, so there is nothing to cancel.`);
    await new RunHandle(this.#project, run.id).cancel();
  }

  async withStatus(experiment: ApiExperiment, status: RunState['status']): Promise<ApiRun[]> {
    const found: ApiRun[] = [];
    for (const run of await this.#resources.runsOf(experiment).all())
      if ((await this.state(run))?.status === status) found.push(run);
    return found;
  }
}
