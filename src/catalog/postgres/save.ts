import { createReadStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import type pg from 'pg';
import copyStreams from 'pg-copy-streams';
import { UserError } from '../../errors/user-error.ts';
import { quoteName } from '../../table/literal.ts';
import { columnNames, type Schema } from '../../table/schema.ts';
import { rawSql, sql } from '../../table/sql.ts';
import { Table } from '../../table/table.ts';
import { digest } from '../../values/digest.ts';
import type { WriteIdentity } from '../data-set.ts';
import { withScratchFile } from '../files/scratch.ts';
import { writeCsv } from '../formats/csv/write-csv.ts';
import { inTransaction, lacksRight, type PostgresEntry, tableName } from './connection.ts';
import { copyable, postgresTypeOf } from './types.ts';

const LEDGER = 'cairnml_writes';
const LONGEST_NAME_BYTES = 63;
const MOST_PARAMETERS = 30_000;

/** Names the transaction of a write that has no ledger, so that a retry can ask the server how it ended. */
interface Receipt {
  readonly transaction: string;
  /** Changes when the server recovers from a crash, after which it may give a lost transaction's number out again. */
  readonly epoch: string | null;
}

const EPOCH = '(SELECT extract(epoch FROM stats_reset)::text FROM pg_stat_bgwriter)';

/** Writers of one name take turns, until their transactions end. */
async function lock(client: pg.Client, name: string): Promise<void> {
  await client.query('SELECT pg_advisory_xact_lock(hashtext($1))', [`cairnml ${name}`]);
}

/** Looked up first, because CREATE TABLE IF NOT EXISTS needs the right to create even where the table is there. */
async function exists(client: pg.Client, name: string): Promise<boolean> {
  return (await client.query('SELECT to_regclass($1) AS id', [name])).rows[0].id !== null;
}

/** Records a write in the transaction that makes it. False if an earlier attempt already made it. */
async function claim(client: pg.Client, { options }: PostgresEntry, key: string): Promise<boolean> {
  const ledger = tableName({ ...options, table: options.dbSchema ? LEDGER : options.table!.replace(/[^.]*$/, LEDGER) });
  if (!(await exists(client, ledger))) {
    await lock(client, ledger);
    await client.query(`CREATE TABLE IF NOT EXISTS ${ledger}
      (target text, key text, written_at timestamptz NOT NULL DEFAULT now(), PRIMARY KEY (target, key))`);
  }
  const insert = `INSERT INTO ${ledger} (target, key) VALUES ($1, $2) ON CONFLICT DO NOTHING`;
  return (await client.query(insert, [options.table!.split('.').at(-1), key])).rowCount === 1;
}

/** Undefined where the role may not make or write to the ledger. */
async function claimIfAllowed(client: pg.Client, entry: PostgresEntry, key: string): Promise<boolean | undefined> {
  await client.query('SAVEPOINT ledger');
  try {
    return await claim(client, entry, key);
  } catch (error) {
    if (!lacksRight(error)) throw error;
    await client.query('ROLLBACK TO ledger');
    return undefined;
  }
}

/** The caller holds the target's lock, so the receipt's transaction has ended. */
async function wasCommitted(client: pg.Client, { transaction, epoch }: Receipt): Promise<boolean> {
  const status = `CASE WHEN $1 < txid_current() THEN txid_status($1) ELSE 'aborted' END`;
  const [now] = (await client.query(`SELECT ${status} AS status, ${EPOCH} AS epoch`, [transaction])).rows;
  if (now.status === 'aborted') return false;
  if (now.status === 'committed' && now.epoch === epoch) return true;
  throw new UserError(
    'the server no longer knows whether an earlier attempt wrote these rows. Look at the table, and start a new run if they are missing.',
  );
}

async function prepareTarget(client: pg.Client, { options }: PostgresEntry, schema: Schema): Promise<void> {
  const target = tableName(options);
  if (!(await exists(client, target))) {
    const columns = schema.map((column) => `${quoteName(column.name)} ${postgresTypeOf(column)}`);
    await client.query(`CREATE TABLE ${target} (${columns.join(', ')})`);
  } else if (options.mode === 'create') {
    throw new UserError(`the table ${target} exists already. Set mode to replace or append.`);
  } else if (options.mode === 'replace') {
    // Unlike DROP or TRUNCATE, this keeps grants and views, and readers see the old rows meanwhile.
    await client.query(`DELETE FROM ${target}`);
  }
}

/** COPY is refused under row-level security, and into a view. */
async function takesCopy(client: pg.Client, target: string): Promise<boolean> {
  const query = `SELECT FROM pg_class WHERE oid = to_regclass($1) AND relkind <> 'v' AND NOT row_security_active(oid)`;
  return (await client.query(query, [target])).rowCount === 1;
}

/** As with COPY, the server reads each text as its column's type, and an identity column takes the given value. */
async function insertRows(client: pg.Client, into: string, texts: Table): Promise<void> {
  const names = columnNames(await texts.schema());
  const most = Math.floor(MOST_PARAMETERS / names.length);
  for await (const batch of texts.batches()) {
    for (let start = 0; start < batch.length; start += most) {
      const rows = batch.slice(start, start + most);
      const tuples = rows.map((_, row) => `(${names.map((_, at) => `$${row * names.length + at + 1}`).join()})`);
      const values = rows.flatMap((row) => names.map((name) => row[name]));
      await client.query(`INSERT INTO ${into} OVERRIDING SYSTEM VALUE VALUES ${tuples.join()}`, values);
    }
  }
}

export async function savePostgres(
  given: PostgresEntry,
  table: Table,
  { idempotencyKey, receipts }: WriteIdentity,
): Promise<void> {
  if (!given.options.table) throw new UserError('an output needs table, not query.');
  const entry: PostgresEntry = { ...given, options: { mode: 'create', ...given.options } };
  const schema = await table.schema();
  const long = schema.find(({ name }) => Buffer.byteLength(name) > LONGEST_NAME_BYTES);
  if (long) throw new UserError(`PostgreSQL would cut the name ${JSON.stringify(long.name)} short. Rename the column.`);
  const values = schema.map((column) => sql`(${rawSql(copyable(column))})::VARCHAR AS ${sql.id(column.name)}`);
  const texts = Table.fromSql(sql`SELECT ${sql.join(values)} FROM ${table}`);
  const target = tableName(entry.options);
  const into = `${target} (${columnNames(schema).map(quoteName).join(', ')})`;
  const receiptKey = digest([target, idempotencyKey]);
  await withScratchFile(async (path) => {
    // Computed first, so that the transaction is short.
    await writeCsv(texts, path, { header: false, gzip: false, quoteAll: true });
    await inTransaction(entry, 'READ WRITE', async (client) => {
      await lock(client, target);
      const receipt = (await receipts?.get(receiptKey)) as Receipt | undefined;
      if (receipt && (await wasCommitted(client, receipt))) return;
      const isClaimed = entry.options.mode === 'replace' || (await claimIfAllowed(client, entry, idempotencyKey));
      if (isClaimed === false) return;
      await prepareTarget(client, entry, schema);
      if (await takesCopy(client, target)) {
        const copy = copyStreams.from(`COPY ${into} FROM STDIN (FORMAT csv, ENCODING 'UTF8')`);
        await pipeline(createReadStream(path), client.query(copy));
      } else {
        await insertRows(client, into, texts);
      }
      if (isClaimed) return;
      const { rows } = await client.query(`SELECT txid_current() AS transaction, ${EPOCH} AS epoch`);
      await receipts?.set(receiptKey, rows[0]);
    });
  });
}
