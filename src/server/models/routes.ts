import type { FastifyPluginAsync } from 'fastify';
import { listVersions } from '../../client/model-history.ts';
import { messageOf } from '../../errors/user-error.ts';
import { UnknownModel } from '../../models/registry/model-ref.ts';
import { modelNames } from '../../models/registry/versions.ts';
import { Follower } from '../../models/serving/follower.ts';
import { RowError } from '../../models/serving/row-error.ts';
import type { ServedVersion } from '../../models/serving/served-version.ts';
import type { Store } from '../../store/store.ts';
import { HttpProblem } from '../problem.ts';
import { DESCRIBE_MODEL, EXPLAIN, LIST_MODELS, PREDICT } from './schemas.ts';

/** How many references stay in memory. The one unused for longest goes first. */
const MOST_LOADED = 32;

const QUESTIONS = [
  ['predict', 'predictions', PREDICT],
  ['explain', 'explanations', EXPLAIN],
] as const;

interface ModelRoute {
  Params: { name: string };
  Body: { rows: unknown[] };
}

/** The routes that describe the registry's models, predict with them and explain that. */
export function modelRoutes(store: Store): FastifyPluginAsync {
  const followers = new Map<string, Follower>();
  async function open(ref: string): Promise<ServedVersion> {
    const follower = followers.get(ref) ?? new Follower(store, ref);
    followers.delete(ref);
    followers.set(ref, follower);
    const served = await follower.current().catch((cause: unknown) => {
      followers.delete(ref);
      // A model that exists but cannot be loaded is no fault of the caller's.
      throw cause instanceof UnknownModel
        ? new HttpProblem(404, cause.message)
        : new Error(`${ref} cannot be loaded: ${messageOf(cause)}`, { cause });
    });
    if (followers.size > MOST_LOADED) followers.delete(followers.keys().next().value!);
    return served;
  }

  return async (app) => {
    app.get('/models', { schema: LIST_MODELS }, async () => {
      const versions = await Promise.all((await modelNames(store)).map((name) => listVersions(store, name)));
      return { versions: versions.flat() };
    });
    app.get<ModelRoute>(
      '/models/:name',
      { schema: DESCRIBE_MODEL },
      async ({ params }) => (await open(params.name)).description,
    );
    for (const [call, answers, schema] of QUESTIONS) {
      app.post<ModelRoute>(`/models/:name/${call}`, { schema }, async ({ params, body }) => {
        const served = await open(params.name);
        const results = await served[call](body.rows).catch((error: unknown) => {
          throw error instanceof RowError
            ? new HttpProblem(400, error.message, { row: error.row, field: error.field })
            : error;
        });
        const { name, version } = served.description;
        return { name, version, [answers]: results };
      });
    }
  };
}
