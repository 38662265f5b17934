import { createReadStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import type pg from 'pg';
import copyStreams from 'pg-copy-streams';
import { UserError } from '../../errors/user-error.ts';
import { quoteName } from '../../table/literal.ts';
import type { Schema } from '../../table/schema.ts';
import { rawSql, sql } from '../../table/sql.ts';
import { Table } from '../../table/table.ts';
import { withScratchFile } from '../files/scratch.ts';
import { writeCsv } from '../formats/csv/write-csv.ts';
import { inTransaction, type PostgresEntry, tableName } from './connection.ts';
import { copyable, postgresTypeOf } from './types.ts';

const LEDGER = 'cairnml_writes';
const LONGEST_NAME_BYTES = 63;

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

export async function savePostgres(given: PostgresEntry, table: Table, idempotencyKey: string): Promise<void> {
  if (!given.options.table) throw new UserError('an output needs table, not query.');
  const entry: PostgresEntry = { ...given, options: { mode: 'create', ...given.options } };
  const schema = await table.schema();
  const long = schema.find(({ name }) => Buffer.byteLength(name) > LONGEST_NAME_BYTES);
  if (long) throw new UserError(`PostgreSQL would cut the name ${JSON.stringify(long.name)} short. Rename the column.`);
  const values = schema.map((column) => sql`${rawSql(copyable(column))} AS ${sql.id(column.name)}`);
  await withScratchFile(async (path) => {
    // Computed first, so that the transaction is short.
    await writeCsv(Table.fromSql(sql`SELECT ${sql.join(values)} FROM ${table}`), path, {
      header: false,
      gzip: false,
      quoteAll: true,
    });
    await inTransaction(entry, 'READ WRITE', async (client) => {
      const target = tableName(entry.options);
      await lock(client, target);
      if (entry.options.mode !== 'replace' && !(await claim(client, entry, idempotencyKey))) return;
      await prepareTarget(client, entry, schema);
      const names = schema.map(({ name }) => quoteName(name)).join(', ');
      const copy = copyStreams.from(`COPY ${target} (${names}) FROM STDIN (FORMAT csv, ENCODING 'UTF8')`);
      await pipeline(createReadStream(path), client.query(copy));
    });
  });
}
