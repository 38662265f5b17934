import { createHash, timingSafeEqual } from 'node:crypto';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { UserError } from '../errors/user-error.ts';
import { hostRefusal, isLoopback, originRefusal } from '../runtime/foreign-requests.ts';
import { HttpProblem } from './problem.ts';

declare module 'fastify' {
  interface FastifyContextConfig {
    /** The route needs no token, and answers however long the queue is. */
    readonly isPublic?: boolean;
  }
}

export interface AccessRules {
  /** The address that the server listens on. */
  readonly host: string;
  readonly token?: string;
  /** Further names by which clients reach the server. */
  readonly allowedHosts: readonly string[];
  /** How many requests may be waiting or in work at once. */
  readonly maxQueue: number;
}

const SHORTEST_TOKEN = 16;

function checkRules({ host, token }: AccessRules): void {
  if (token === undefined && !isLoopback(host)) {
    throw new UserError(`other machines can reach ${JSON.stringify(host)}, so it needs a token. Set CAIRNML_TOKEN.`);
  }
  if (token !== undefined && (token.length < SHORTEST_TOKEN || /[^!-~]/.test(token))) {
    throw new UserError(`CAIRNML_TOKEN must have at least ${SHORTEST_TOKEN} ASCII characters, and no spaces.`);
  }
}

function checkToken({ headers }: FastifyRequest, reply: FastifyReply, token: string): void {
  // Hashes have one length, so the comparison's time tells nothing of the token.
  const hash = (text: string): Buffer => createHash('sha256').update(text).digest();
  const given = /^Bearer +(\S+)$/i.exec(headers.authorization ?? '')?.[1] ?? '';
  if (timingSafeEqual(hash(given), hash(token))) return;
  reply.header('www-authenticate', 'Bearer');
  throw new HttpProblem(401, "send the server's token in the header Authorization: Bearer <token>.");
}

/** The hook that every request passes before its body is read. */
export function createGuard(rules: AccessRules): (request: FastifyRequest, reply: FastifyReply) => Promise<void> {
  checkRules(rules);
  let queued = 0;
  return async (request, reply) => {
    const refusal =
      hostRefusal(request.headers, rules)?.concat(' Allow it with --allow-host.') ?? originRefusal(request.headers);
    if (refusal) throw new HttpProblem(403, refusal);
    if (request.routeOptions.config.isPublic) return;
    if (rules.token !== undefined) checkToken(request, reply, rules.token);
    if (queued >= rules.maxQueue) {
      reply.header('retry-after', '1');
      throw new HttpProblem(503, `the queue of ${rules.maxQueue} requests is full. Try again shortly.`);
    }
    queued++;
    // Unlike the onResponse hook, this also fires when the client hangs up.
    reply.raw.once('close', () => queued--);
  };
}
