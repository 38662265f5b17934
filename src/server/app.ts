import swagger from '@fastify/swagger';
import fastify, { type FastifyInstance, type FastifyPluginAsync, type FastifyReply } from 'fastify';
import { losslessJson } from '../values/json.ts';
import { type AccessRules, createGuard } from './guard.ts';
import { HttpProblem, PROBLEM_RESPONSE, problemOf, sendProblem } from './problem.ts';

export interface AppOptions extends AccessRules {
  readonly maxBodyBytes: number;
  /** Hears of each error that is the server's own, of which the client learns only that it happened. */
  readonly onFault: (error: unknown) => void;
}

/** How long a client may take to send its request, during which it holds a place in the queue. */
const REQUEST_TIMEOUT_MS = 30_000;

async function describeRoutes(app: FastifyInstance, hasToken: boolean): Promise<void> {
  await app.register(swagger, {
    openapi: {
      openapi: '3.1.0',
      info: { title: 'cairnml', version: '1' },
      components: { securitySchemes: { token: { type: 'http', scheme: 'bearer' } } },
      security: hasToken ? [{ token: [] }] : [],
    },
    transform: ({ schema, url, route }) => ({
      url,
      schema: {
        ...schema,
        ...(route.config?.isPublic && { security: [] }),
        response: { ...(schema?.response as object), default: PROBLEM_RESPONSE },
      },
    }),
  });
  app.get('/openapi.json', { schema: { hide: true } }, async () => app.swagger());
}

/**
 * The HTTP API, not yet listening. Every route of every plugin gets the access rules, the limits, errors as
 * problem+json, and its entry in the OpenAPI document from its schema.
 */
export async function createApp(options: AppOptions, plugins: readonly FastifyPluginAsync[]): Promise<FastifyInstance> {
  const guard = createGuard(options);
  const answerError = (error: unknown, _request: unknown, reply: FastifyReply): void => {
    const problem = problemOf(error);
    if (!problem) options.onFault(error);
    sendProblem(reply, problem ?? new HttpProblem(500, 'the server failed. Its log says why.'));
  };
  const app = fastify({
    bodyLimit: options.maxBodyBytes,
    requestTimeout: REQUEST_TIMEOUT_MS,
    routerOptions: { maxParamLength: 500 },
    frameworkErrors: answerError,
    // A misspelt key is refused rather than dropped.
    ajv: { customOptions: { removeAdditional: false } },
  });
  // A web page can send plain text to any address without asking first, but not JSON.
  app.removeContentTypeParser('text/plain');
  app.setReplySerializer((payload) => losslessJson(payload));
  app.addHook('onRequest', guard);
  app.setErrorHandler(answerError);
  app.setNotFoundHandler(async ({ method, url }) => {
    throw new HttpProblem(404, `there is no route ${method} ${url}. GET /openapi.json lists them.`);
  });
  await describeRoutes(app, options.token !== undefined);

  const status = { description: 'It is', type: 'object', properties: { status: { const: 'ok' } } };
  const schema = { summary: 'Whether the server is up', response: { 200: status } };
  app.get('/health', { schema, config: { isPublic: true } }, async () => ({ status: 'ok' }));
  for (const plugin of plugins) await app.register(plugin);
  return app;
}
