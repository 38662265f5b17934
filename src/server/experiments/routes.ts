import type { FastifyInstance, FastifyPluginAsync } from 'fastify';
import { messageOf } from '../../errors/user-error.ts';
import type { Project } from '../../pipeline/project.ts';
import type { ApiRecord } from '../../store/api-records.ts';
import { createMutex, type Mutex } from '../../values/concurrency.ts';
import { HttpProblem } from '../problem.ts';
import { type Collection, checkTasks, type PageQuery, type Post, postOf } from './collection.ts';
import { ExperimentRuns } from './experiment-runs.ts';
import { Resources } from './resources.ts';
import { RunHost } from './run-host.ts';
import { addRunRoutes } from './run-routes.ts';
import {
  createSchema,
  DELETED,
  ENGINE,
  EXPERIMENT,
  INSTANCE,
  itemSchema,
  listSchema,
  type ResourceSchemas,
} from './schemas.ts';
import { runView, viewOf } from './views.ts';

interface Resource<T extends ApiRecord, Body> {
  readonly path: string;
  readonly schemas: ResourceSchemas;
  readonly collection: Collection<T>;
  create(post: Post<Body>): Promise<T>;
  remove(record: NoInfer<T>): Promise<void>;
  view(record: NoInfer<T>): object | Promise<object>;
}

interface Item {
  Params: { id: string };
}

/** Create, list, read and delete for one kind of resource. */
function addResourceRoutes<T extends ApiRecord, Body>(
  app: FastifyInstance,
  inTurn: Mutex,
  { path, schemas, collection, create, remove, view }: Resource<T, Body>,
): void {
  app.post(path, { schema: createSchema(schemas, 201), preValidation: checkTasks }, async (request, reply) => {
    const record = await inTurn(() => create(postOf(request)));
    reply.code(201).header('location', `${path}/${record.id}`);
    return view(record);
  });
  app.get<{ Querystring: PageQuery }>(path, { schema: listSchema(schemas) }, async ({ query }) => {
    const { items, next } = await collection.page(query);
    return { items: await Promise.all(items.map(view)), next };
  });
  app.get<Item>(
    `${path}/:id`,
    { schema: itemSchema(`Reads one ${schemas.noun}`, 200, schemas.view) },
    async ({ params }) => view(await collection.get(params.id)),
  );
  app.delete<Item>(
    `${path}/:id`,
    { schema: itemSchema(`Deletes one ${schemas.noun}`, 204, DELETED) },
    async ({ params }, reply) => {
      await inTurn(async () => remove(await collection.get(params.id)));
      return reply.code(204).send();
    },
  );
}

/** The routes of engines, instances, experiments and runs. `onFault` hears of a run that cannot be picked up again. */
export function experimentRoutes(project: Project, onFault: (error: unknown) => void): FastifyPluginAsync {
  const resources = new Resources(project.store);
  const host = new RunHost(project);
  const runs = new ExperimentRuns(project, resources, host);
  // Planning sets up this process's database, and nothing may be deleted while something is made from it.
  const inTurn = createMutex();

  async function resumeInterrupted(): Promise<void> {
    for (const experiment of await resources.experiments.all()) {
      for (const run of (await runs.withStatus(experiment, 'interrupted')).toReversed())
        await runs.resume(run).catch((error) => onFault(new Error(`${run.id} cannot go on: ${messageOf(error)}`)));
    }
  }

  return async (app) => {
    app.addHook('onListen', () => inTurn(resumeInterrupted).catch(onFault));
    app.addHook('onClose', () => inTurn(() => host.close()));
    addResourceRoutes(app, inTurn, {
      path: '/engines',
      schemas: ENGINE,
      collection: resources.engines,
      view: viewOf,
      create: resources.createEngine.bind(resources),
      remove: (engine) => resources.deleteEngine(engine),
    });
    addResourceRoutes(app, inTurn, {
      path: '/mlInstances',
      schemas: INSTANCE,
      collection: resources.instances,
      view: viewOf,
      create: resources.createInstance.bind(resources),
      remove: (instance) => resources.deleteInstance(instance),
    });
    addResourceRoutes(app, inTurn, {
      path: '/experiments',
      schemas: EXPERIMENT,
      collection: resources.experiments,
      create: resources.createExperiment.bind(resources),
      async remove(experiment) {
        const [live] = await runs.withStatus(experiment, 'running');
        if (live) throw new HttpProblem(409, `${live.id} is still running. Cancel it first.`);
        await resources.deleteExperiment(experiment);
      },
      async view(experiment) {
        const [newest] = await resources.runsOf(experiment).all();
        const latestRun = newest && runView(newest, await runs.state(newest));
        return { ...viewOf(experiment), status: latestRun?.status ?? null, latestRun };
      },
    });
    addRunRoutes(app, { store: project.store, resources, runs, host, inTurn });
  };
}
