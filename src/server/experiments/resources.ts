import { parseTasks, TASK_NAMES } from '../../config/tasks.ts';
import { isApplicationFile } from '../../recipes/application-file.ts';
import type { ApiEngine, ApiExperiment, ApiInstance, ApiRecord, ApiRun } from '../../store/api-records.ts';
import type { Store } from '../../store/store.ts';
import { HttpProblem } from '../problem.ts';
import { Collection, type Post } from './collection.ts';
import { requirePublication } from './plan-published.ts';
import { paramsOfTasks } from './task-params.ts';

type Body<Fields> = Fields & Pick<ApiEngine, 'name' | 'description'>;

function refuseWhileUsed(id: string, users: readonly ApiRecord[]): void {
  if (users.length > 0) throw new HttpProblem(409, `${users[0]!.id} still uses ${id}. Delete that first.`);
}

/** Engines, instances and experiments, each of which refers to one of the kind before it. */
export class Resources {
  readonly engines: Collection<ApiEngine>;
  readonly instances: Collection<ApiInstance>;
  readonly experiments: Collection<ApiExperiment>;
  readonly #store: Store;

  constructor(store: Store) {
    this.#store = store;
    this.engines = new Collection(store, 'engines', 'engine');
    this.instances = new Collection(store, 'instances', 'mlInstance');
    this.experiments = new Collection(store, 'experiments', 'experiment');
  }

  runsOf({ id, createdAt }: ApiExperiment): Collection<ApiRun> {
    // With the time, since a key that is used again after a deletion gives an experiment the same id.
    return new Collection(this.#store, `runs/${id}`, 'run', id + createdAt);
  }

  createEngine(post: Post<Body<{ version: string }>>): Promise<ApiEngine> {
    return this.engines.create(post, async (save) => {
      const { pipeline, file } = await requirePublication(this.#store, post.body.version);
      await save({ ...post.body, pipeline, kind: isApplicationFile(file) ? 'recipe' : 'pipeline' });
    });
  }

  createInstance(post: Post<Body<{ engineId: string; tasks?: unknown }>>): Promise<ApiInstance> {
    return this.instances.create(post, async (save) => {
      const { version } = await this.engines.get(post.body.engineId, 422);
      const tasks = parseTasks(post.body.tasks ?? [], 'tasks');
      const publication = await requirePublication(this.#store, version);
      // Now, so that a parameter that no run could use is refused at once.
      for (const name of TASK_NAMES) paramsOfTasks(publication, tasks, [name]);
      await save({ ...post.body, tasks });
    });
  }

  createExperiment(post: Post<Body<{ mlInstanceId: string }>>): Promise<ApiExperiment> {
    return this.experiments.create(post, async (save) => {
      await this.instances.get(post.body.mlInstanceId, 422);
      await save(post.body);
    });
  }

  async deleteEngine({ id }: ApiEngine): Promise<void> {
    const users = (await this.instances.all()).filter(({ engineId }) => engineId === id);
    refuseWhileUsed(id, users);
    await this.engines.remove(id);
  }

  async deleteInstance({ id }: ApiInstance): Promise<void> {
    const users = (await this.experiments.all()).filter(({ mlInstanceId }) => mlInstanceId === id);
    refuseWhileUsed(id, users);
    await this.instances.remove(id);
  }

  /** Its runs and models stay in the project's history. */
  async deleteExperiment({ id }: ApiExperiment): Promise<void> {
    await this.experiments.remove(id);
    await this.#store.storage.remove(`api/runs/${id}`);
  }
}
