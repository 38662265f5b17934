import pg from 'pg';
import { redactor, resolveSecrets } from '../../config/secrets.ts';
import { messageOf, UserError } from '../../errors/user-error.ts';
import { quoteName } from '../../table/literal.ts';
import type { DataSetEntry } from '../data-set.ts';
import type { PostgresOptions } from '../entry/options.ts';
import { waysToConnect } from './tls.ts';

export interface PostgresEntry extends Omit<DataSetEntry, 'options' | 'fill'> {
  readonly options: PostgresOptions;
  readonly projectDir: string;
}

const CONNECT_TIMEOUT_MS = 30_000;
/** SQLSTATE classes that trying again cannot mend: bad data, constraints, logins, names, syntax and rights. */
const MISTAKE = /^(0A|21|22|23|25006|28|2B|3D|3F|42|44|P0|08P01)/;
const BAD_CERTIFICATE = /CERT|CRL|^UNABLE_TO_|^INVALID_(CA|PURPOSE)|^ERR_OSSL_|^ERR_TLS_INVALID|_UNKNOWN_CA$/;
const NO_TLS = 'The server does not support SSL connections';
const NO_RIGHT = '42501';

/** A table's name, quoted. `sales.orders` is a table in a schema, unless `dbSchema` names one. */
export function tableName({ table, dbSchema }: PostgresOptions): string {
  return (dbSchema ? [dbSchema, table!] : table!.split('.')).map(quoteName).join('.');
}

function parseUrl(given: string): string {
  // SQLAlchemy names its driver in the scheme.
  const url = resolveSecrets(given).replace(/^(postgres(?:ql)?)\+\w+:/, '$1:');
  if (/^postgres(ql)?:\/\//.test(url) && URL.canParse(url.replace('@/', '@host/'))) return url;
  throw new UserError('url must look like postgres://user:password@host/database, with special characters %-encoded.');
}

export function lacksRight(error: unknown): boolean {
  return error instanceof pg.DatabaseError && error.code === NO_RIGHT;
}

/** The statement that gives the right which the server misses. */
function grantFor({ message }: Error, { options }: PostgresEntry, user: string): string {
  const role = quoteName(user);
  const rights = options.mode ? `INSERT${options.mode === 'replace' ? ', DELETE' : ''}` : 'SELECT';
  const [, kind = 'table', name = ''] = /for (schema|sequence|table|view) (.+)$/.exec(message) ?? [];
  if (message.includes('row-level security'))
    return `A policy must admit every row, as in: CREATE POLICY cairnml ON ${tableName(options)} FOR INSERT TO ${role} WITH CHECK (…)`;
  if (kind === 'sequence') return `Ask for: GRANT USAGE ON SEQUENCE ${quoteName(name)} TO ${role}`;
  if (kind === 'schema') {
    const toCreate = options.mode ? ', and CREATE too if the table does not exist yet' : '';
    return `Ask for: GRANT USAGE ON SCHEMA ${quoteName(name)} TO ${role}${toCreate}`;
  }
  // A trigger or a policy may use another table, with rights that only the server knows.
  const isOwn = options.table !== undefined && (name === '' || options.table.split('.').at(-1) === name);
  if (!isOwn && (options.mode || name === '')) return '';
  return `Ask for: GRANT ${rights} ON ${isOwn ? tableName(options) : quoteName(name)} TO ${role}`;
}

/** What went wrong, and whether it is a mistake, which trying again cannot mend. */
function diagnose(error: unknown, entry: PostgresEntry, user = ''): { parts: unknown[]; isMistake: boolean } {
  const message = messageOf(error);
  if (error instanceof AggregateError) {
    const each = error.errors.map((reason) => diagnose(reason, entry));
    return { parts: each.flatMap(({ parts }) => parts), isMistake: each.every(({ isMistake }) => isMistake) };
  }
  const { code = '' } = error as { code?: string };
  if (error instanceof pg.DatabaseError) {
    const grant = lacksRight(error) && user && grantFor(error, entry, user);
    return { parts: [message, error.detail, error.hint, grant], isMistake: MISTAKE.test(code) };
  }
  if (message === NO_TLS)
    return {
      parts: ['the server has no TLS, which sslmode asks for. Turn ssl on there, or use sslmode=prefer'],
      isMistake: true,
    };
  if (!BAD_CERTIFICATE.test(code)) return { parts: [message], isMistake: /password must be/.test(message) };
  const fix =
    "Check that sslrootcert holds the server's authority, that the certificate names the host, and any sslcert and sslkey";
  return { parts: [`TLS failed: ${message}`, fix], isMistake: true };
}

/** A new error without the driver's fields, which may hold the connection's settings. */
function explain(error: unknown, entry: PostgresEntry, user: string | undefined): Error {
  if (error instanceof UserError) return error;
  const { parts, isMistake } = diagnose(error, entry, user);
  const text = redactor(entry.options)(`PostgreSQL: ${[...new Set(parts)].filter(Boolean).join('. ')}`);
  return isMistake ? new UserError(text) : new Error(text);
}

/** Goes on to the next way where the server was reached, but refused the handshake or the login. */
async function connect({ options, projectDir }: PostgresEntry): Promise<pg.Client> {
  const failures: unknown[] = [];
  for (const way of waysToConnect(parseUrl(options.url), projectDir)) {
    const client = new pg.Client({
      ...way,
      connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
      keepAlive: true,
      application_name: 'cairnml',
      // Values stay the server's own text, so that no digit is lost on the way.
      types: { getTypeParser: () => (text: string) => text },
    });
    // A lost connection also fails the query in progress, which reports it.
    client.on('error', () => {});
    let isReached = false;
    client.connection.once('connect', () => {
      isReached = true;
    });
    try {
      await client.connect();
      return client;
    } catch (error) {
      client.connection.stream.destroy();
      failures.push(error);
      const isRefusal = error instanceof pg.DatabaseError ? error.code?.startsWith('28') : way.ssl && isReached;
      if (!isRefusal || messageOf(error) === 'timeout expired') break;
    }
  }
  // A lack of TLS is no cause where plain text was tried too.
  throw new AggregateError(failures.filter((error) => failures.length === 1 || messageOf(error) !== NO_TLS));
}

/** Runs `work` in one transaction. If it fails or the process dies, the server rolls it back. */
export async function inTransaction<T>(
  entry: PostgresEntry,
  access: 'READ ONLY' | 'READ WRITE',
  work: (client: pg.Client) => Promise<T>,
): Promise<T> {
  let client: pg.Client | undefined;
  try {
    client = await connect(entry);
    await client.query(`BEGIN ISOLATION LEVEL READ COMMITTED, ${access};
      SET LOCAL DateStyle = 'ISO, YMD'; SET LOCAL extra_float_digits = 3; SET LOCAL bytea_output = 'hex'`);
    await client.query(`SELECT set_config('TimeZone', $1, true)`, [entry.timeZone]);
    const result = await work(client);
    await client.query('COMMIT');
    return result;
  } catch (error) {
    const options = { ...entry.options, mode: access === 'READ ONLY' ? undefined : entry.options.mode };
    throw explain(error, { ...entry, options }, client?.user);
  } finally {
    await client?.end();
  }
}
