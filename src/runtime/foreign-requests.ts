import type { IncomingHttpHeaders } from 'node:http';
import { BlockList, isIP } from 'node:net';

// Any web page that the user opens can send requests to a server on this machine. These rules tell such requests apart.

const LOOPBACK = new BlockList();
LOOPBACK.addSubnet('127.0.0.0', 8);
LOOPBACK.addAddress('::1', 'ipv6');

export function isLoopback(host: string): boolean {
  return host === 'localhost' || (isIP(host) > 0 && LOOPBACK.check(host, isIP(host) === 6 ? 'ipv6' : 'ipv4'));
}

/** A web page can point a name of its own at this machine, so a name must be known. It cannot do so with an address. */
export function hostRefusal(
  headers: IncomingHttpHeaders,
  { host, allowedHosts }: { readonly host: string; readonly allowedHosts: readonly string[] },
): string | undefined {
  const [, bracketed, plain] = /^(?:\[([\da-f:.]+)\]|([^:]+))(?::\d+)?$/i.exec(headers.host ?? '') ?? [];
  const name = (bracketed ?? plain ?? '').toLowerCase();
  if (isLoopback(name) || (isIP(name) > 0 && !isLoopback(host))) return undefined;
  if (name !== '' && [host, ...allowedHosts].some((allowed) => allowed.toLowerCase() === name)) return undefined;
  return `the Host ${JSON.stringify(name)} is not this server's.`;
}

export function originRefusal({ origin, host }: IncomingHttpHeaders): string | undefined {
  if (origin === undefined || origin === `http://${host}` || origin === `https://${host}`) return undefined;
  return `pages from the Origin ${JSON.stringify(origin)} may not call this server.`;
}
