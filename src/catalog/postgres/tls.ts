import { existsSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import tls, { type ConnectionOptions, type PeerCertificate } from 'node:tls';
import pg from 'pg';
import { UserError, unknownName } from '../../errors/user-error.ts';

// The driver reads sslmode in a way of its own, and never falls back. So it gets a URL without libpq's TLS settings.

const MODES = ['disable', 'allow', 'prefer', 'require', 'verify-ca', 'verify-full'];
/** The values of `ssl`, and the driver's own mode. */
const ALIASES = new Map(
  Object.entries({ true: 'require', 1: 'require', 'no-verify': 'require', false: 'disable', 0: 'disable' }),
);
const TLS_SETTING = /^(ssl\w*|uselibpqcompat)(=|$)/;
const DEFAULT_FILES = {
  sslrootcert: 'root.crt',
  sslcrl: 'root.crl',
  sslcert: 'postgresql.crt',
  sslkey: 'postgresql.key',
};

/** A setting of the URL, or else of its variable, such as PGSSLMODE. */
type Settings = (name: string) => string | undefined;

function readSettingFile(name: keyof typeof DEFAULT_FILES, setting: Settings, projectDir: string): Buffer | undefined {
  const named = setting(name);
  const folder =
    process.platform === 'win32' ? join(process.env.APPDATA ?? '', 'postgresql') : join(homedir(), '.postgresql');
  const path = named ? resolve(projectDir, named) : join(folder, DEFAULT_FILES[name]);
  if (existsSync(path)) return readFileSync(path);
  if (named)
    throw new UserError(`${name} is ${path}, which does not exist. Correct it in url or PG${name.toUpperCase()}.`);
  return undefined;
}

/** Undefined stands for Node's own list. */
function systemAuthorities(): ConnectionOptions['ca'] {
  if (process.env.SSL_CERT_FILE) return readFileSync(process.env.SSL_CERT_FILE);
  const { getCACertificates } = tls as { getCACertificates?(kind: string): string[] };
  return getCACertificates && ['default', 'system'].flatMap((kind) => getCACertificates(kind));
}

/** Unlike Node, libpq also looks for an IP address among a certificate's names, if it lists no addresses. */
function checkHost(host: string, certificate: PeerCertificate): Error | undefined {
  const names = certificate.subjectaltname?.split(', ') ?? [];
  const hasAddresses = names.some((name) => name.startsWith('IP Address:'));
  const isNamed = /^[\d.]+$|:/.test(host) && (certificate.subject?.CN === host || names.includes(`DNS:${host}`));
  return isNamed && !hasAddresses ? undefined : tls.checkServerIdentity(host, certificate);
}

function tlsOptions(mode: string, setting: Settings, projectDir: string): ConnectionOptions {
  const file = (name: keyof typeof DEFAULT_FILES): Buffer | undefined => readSettingFile(name, setting, projectDir);
  const root = setting('sslrootcert') === 'system' ? undefined : file('sslrootcert');
  const cert = file('sslcert');
  const mustVerify = mode.startsWith('verify');
  return {
    cert,
    key: cert && file('sslkey'),
    passphrase: setting('sslpassword'),
    minVersion: setting('ssl_min_protocol_version') as tls.SecureVersion | undefined,
    maxVersion: setting('ssl_max_protocol_version') as tls.SecureVersion | undefined,
    ca: root ?? (mustVerify ? systemAuthorities() : undefined),
    crl: root && file('sslcrl'),
    rejectUnauthorized: mustVerify || root !== undefined,
    // Anyone can get a certificate from a public authority, so there only the host's name proves anything.
    checkServerIdentity: mode === 'verify-full' || !root ? checkHost : () => undefined,
  };
}

function modeOf(setting: Settings, inUrl: string | undefined): string {
  const isSystem = setting('sslrootcert') === 'system';
  const usual = setting('sslnegotiation') === 'direct' ? 'require' : 'prefer';
  const given = inUrl || setting('sslmode') || (isSystem ? 'verify-full' : usual);
  const mode = ALIASES.get(given) ?? given;
  if (!MODES.includes(mode)) throw unknownName('sslmode', mode, MODES);
  if (isSystem && mode !== 'verify-full')
    throw new UserError(`sslmode=${mode} is too weak for sslrootcert=system. Use verify-full.`);
  return mode;
}

/** The ways to connect that a URL allows, with or without TLS, in the order in which libpq tries them. */
export function waysToConnect(url: string, projectDir: string): pg.ClientConfig[] {
  const [address, query = ''] = url.split(/\?(.*)/s);
  const given = new Map(new URLSearchParams(query));
  const setting: Settings = (name) =>
    given.get(name) || process.env[`PG${name.replaceAll('_', '').toUpperCase()}`] || undefined;
  const mode = modeOf(setting, given.get('sslmode') || given.get('ssl'));
  const others = query.split('&').filter((pair) => !TLS_SETTING.test(pair));
  const connectionString = `${address}?${others.join('&')}`;
  const plain = { connectionString, ssl: false, sslnegotiation: 'postgres' } as const;
  const isSocket = new pg.Client(plain).host.startsWith('/');
  if (isSocket || mode === 'disable') return [plain];
  const sslnegotiation = setting('sslnegotiation') as pg.ClientConfig['sslnegotiation'];
  const secure = { connectionString, ssl: tlsOptions(mode, setting, projectDir), sslnegotiation };
  if (mode === 'allow') return [plain, secure];
  return mode === 'prefer' ? [secure, plain] : [secure];
}
