import type { FastifyInstance } from 'fastify';
import { renderReport } from '../../report/render-report.ts';
import { readRunReport } from '../../report/run-report.ts';
import type { ApiRun } from '../../store/api-records.ts';
import type { Store } from '../../store/store.ts';
import type { Mutex } from '../../values/concurrency.ts';
import { HttpProblem } from '../problem.ts';
import { checkTasks, type PageQuery, postOf } from './collection.ts';
import type { ExperimentRuns } from './experiment-runs.ts';
import type { Resources } from './resources.ts';
import type { RunHost } from './run-host.ts';
import { createSchema, itemSchema, listSchema, REPORT, RUN } from './schemas.ts';
import { runView } from './views.ts';

interface Services {
  readonly store: Store;
  readonly resources: Resources;
  readonly runs: ExperimentRuns;
  readonly host: RunHost;
  readonly inTurn: Mutex;
}

interface Route {
  Params: { id: string; runId: string };
  Querystring: PageQuery;
}

const RUNS = '/experiments/:id/runs';
const ONE_RUN = `${RUNS}/:runId`;

export function addRunRoutes(app: FastifyInstance, { store, resources, runs, host, inTurn }: Services): void {
  const find = async ({ id, runId }: Route['Params']): Promise<ApiRun> =>
    resources.runsOf(await resources.experiments.get(id)).get(runId);
  const summarise = async (run: ApiRun): Promise<object> => runView(run, await runs.state(run));

  app.post<Route>(RUNS, { schema: createSchema(RUN, 202), preValidation: checkTasks }, async (request, reply) => {
    const { id } = request.params;
    const run = await inTurn(async () => runs.start(await resources.experiments.get(id), postOf(request)));
    reply.code(202).header('location', `/experiments/${id}/runs/${run.id}`);
    return summarise(run);
  });
  app.get<Route>(RUNS, { schema: listSchema(RUN) }, async ({ params, query }) => {
    const { items, next } = await resources.runsOf(await resources.experiments.get(params.id)).page(query);
    return { items: await Promise.all(items.map(summarise)), next };
  });
  app.get<Route>(
    ONE_RUN,
    { schema: itemSchema('Reads one run, with its progress', 200, RUN.view) },
    async ({ params }) => {
      const run = await find(params);
      const state = await runs.state(run);
      const nodes = state ? await host.progress(state) : [];
      // What a step printed is for those who may read the project's store.
      return { ...runView(run, state), progress: nodes.map(({ log: _, ...node }) => node) };
    },
  );
  app.get<Route>(
    `${ONE_RUN}/report`,
    { schema: itemSchema("Gives an ended run's report", 200, REPORT) },
    async ({ params }, reply) => {
      const { status, execution, result } = await runs.requireState(await find(params));
      if (!result) throw new HttpProblem(409, `the run is ${status}, and has no report until it ends.`);
      reply.type('text/html; charset=utf-8');
      return renderReport(await readRunReport(store, execution!.number, result));
    },
  );
  app.post<Route>(
    `${ONE_RUN}/cancel`,
    { schema: itemSchema('Stops a run, keeping its checkpoints', 200, RUN.view) },
    async ({ params }) => {
      const run = await find(params);
      await inTurn(() => runs.cancel(run));
      return summarise(run);
    },
  );
  app.post<Route>(
    `${ONE_RUN}/resume`,
    { schema: itemSchema('Continues a run from its checkpoints', 202, RUN.view) },
    async ({ params }, reply) => {
      const run = await find(params);
      await inTurn(() => runs.resume(run));
      reply.code(202);
      return summarise(run);
    },
  );
}
