import { createHash, timingSafeEqual } from 'node:crypto';
import { BlockList, isIP } from 'node:net';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { UserError } from '../errors/user-error.ts';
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
const LOOPBACK = new BlockList();
LOOPBACK.addSubnet('127.0.0.0', 8);
LOOPBACK.addAddress('::1', 'ipv6');

function isLoopback(host: string): boolean {
  return host === 'localhost' || (isIP(host) > 0 && LOOPBACK.check(host, isIP(host) === 6 ? 'ipv6' : 'ipv4'));
}

function checkRules({ host, token }: AccessRules): void {
  if (token === undefined && !isLoopback(host)) {
    throw new UserError(`other machines can reach ${JSON.stringify(host)}, so it needs a token. Set CAIRNML_TOKEN.`);
  }
  if (token !== undefined && (token.length < SHORTEST_TOKEN || /[^!-~]/.test(token))) {
    throw new UserError(`CAIRNML_TOKEN must have at least ${SHORTEST_TOKEN} ASCII characters, and no spaces.`);
  }
}

/** A web page can point a name of its own at this machine, so a name must be known. It cannot do so with an address. */
function checkHost({ headers }: FastifyRequest, { host, allowedHosts }: AccessRules): void {
  const [, bracketed, plain] = /^(?:\[([\da-f:.]+)\]|([^:]+))(?::\d+)?$/i.exec(headers.host ?? '') ?? [];
  const name = (bracketed ?? plain ?? '').toLowerCase();
  if (isLoopback(name) || (isIP(name) > 0 && !isLoopback(host))) return;
  if (name !== '' && [host, ...allowedHosts].some((allowed) => allowed.toLowerCase() === name)) return;
  throw new HttpProblem(403, `the Host ${JSON.stringify(name)} is not this server's. Allow it with --allow-host.`);
}

function checkOrigin({ headers: { origin, host } }: FastifyRequest): void {
  if (origin === undefined || origin === `http://${host}` || origin === `https://${host}`) return;
  throw new HttpProblem(403, `pages from the Origin ${JSON.stringify(origin)} may not call this server.`);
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
    checkHost(request, rules);
    checkOrigin(request);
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
