import type { FastifyPluginAsync } from 'fastify';
import { messageOf } from '../../errors/user-error.ts';
import type { Project } from '../../pipeline/project.ts';
import { createMutex } from '../../values/concurrency.ts';
import { HttpProblem } from '../problem.ts';
import { ExperimentRuns } from './experiment-runs.ts';
import { addResourceRoutes } from './resource-routes.ts';
import { Resources } from './resources.ts';
import { RunHost } from './run-host.ts';
import { addRunRoutes } from './run-routes.ts';
import { ENGINE, EXPERIMENT, INSTANCE } from './schemas.ts';
import { runView, viewOf } from './views.ts';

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
