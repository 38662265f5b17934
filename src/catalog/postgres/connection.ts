import pg from 'pg';
import { redactor, resolveSecrets } from '../../config/secrets.ts';
import { messageOf, UserError } from '../../errors/user-error.ts';
import { quoteName } from '../../table/literal.ts';
import type { DataSetEntry } from '../data-set.ts';
import type { PostgresOptions } from '../entry/options.ts';

export interface PostgresEntry extends Omit<DataSetEntry, 'options' | 'fill'> {
  readonly options: PostgresOptions;
}

const CONNECT_TIMEOUT_MS = 30_000;
/** SQLSTATE classes that trying again cannot mend: bad data, constraints, logins, names, syntax and rights. */
const MISTAKE = /^(0A|21|22|23|25006|28|2B|3D|3F|42|44|P0|08P01)/;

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

/** A new error without the driver's fields, which may hold the connection's settings. */
function explain(error: unknown, { options }: PostgresEntry): Error {
  if (error instanceof UserError) return error;
  const reasons = error instanceof AggregateError ? error.errors : [error];
  const hint = error instanceof pg.DatabaseError ? [error.detail, error.hint].filter(Boolean) : [];
  const text = redactor(options)(`PostgreSQL: ${[...reasons.map(messageOf), ...hint].join('. ')}`);
  const isMistake = error instanceof pg.DatabaseError ? MISTAKE.test(error.code ?? '') : /password must be/.test(text);
  return isMistake ? new UserError(text) : new Error(text);
}

/** Runs `work` in one transaction. If it fails or the process dies, the server rolls it back. */
export async function inTransaction<T>(
  entry: PostgresEntry,
  access: 'READ ONLY' | 'READ WRITE',
  work: (client: pg.Client) => Promise<T>,
): Promise<T> {
  const client = new pg.Client({
    connectionString: parseUrl(entry.options.url),
    connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
    keepAlive: true,
    application_name: 'cairnml',
    // Values stay the server's own text, so that no digit is lost on the way.
    types: { getTypeParser: () => (text: string) => text },
  });
  // A lost connection also fails the query in progress, which reports it.
  client.on('error', () => {});
  try {
    await client.connect();
    await client.query(`BEGIN ISOLATION LEVEL READ COMMITTED, ${access};
      SET LOCAL DateStyle = 'ISO, YMD'; SET LOCAL extra_float_digits = 3; SET LOCAL bytea_output = 'hex'`);
    await client.query(`SELECT set_config('TimeZone', $1, true)`, [entry.timeZone]);
    const result = await work(client);
    await client.query('COMMIT');
    return result;
  } catch (error) {
    throw explain(error, entry);
  } finally {
    await client.end();
  }
}
