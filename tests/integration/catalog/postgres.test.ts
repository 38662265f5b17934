import { join } from 'node:path';
import { inspect } from 'node:util';
import pg from 'pg';
import { afterAll, beforeAll, expect, it, vi } from 'vitest';
import { describeService, loadService, previewTable, saveTable } from '../../../src/catalog/index.ts';
import { UserError } from '../../../src/errors/user-error.ts';
import { sql } from '../../../src/table/sql.ts';
import { Table } from '../../../src/table/table.ts';
import { entryOf } from '../../catalog/sandbox.ts';
import { textsOf } from '../../support/typed-values.ts';
import { describeWith } from './needs.ts';
import { programs, startPostgres } from './postgres-server.ts';

const entry = (options, context = {}) =>
  entryOf({ type: 'postgres', url: '${env:TEST_DATABASE}', ...options }, context);
const numbers = (count) => Table.fromSql(sql`SELECT range AS n FROM range(${count})`);

describeWith('PostgreSQL', programs !== undefined, 'a database', () => {
  let server: ReturnType<typeof startPostgres>;
  let client: pg.Client;
  const countOf = async (table) => Number((await client.query(`SELECT count(*) FROM ${table}`)).rows[0].count);

  beforeAll(async () => {
    server = startPostgres();
    vi.stubEnv('TEST_DATABASE', server.url());
    client = new pg.Client(server.url());
    await client.connect();
  });

  afterAll(async () => {
    await client?.end();
    server?.stop();
  });

  it('gives each type its equal, and describes what it loads', async () => {
    const query = String.raw`SELECT 9007199254740993 AS big, 1.10::numeric(9,2) AS price, 0.1::float8 + 0.2 AS x, true AS b,
      '' AS empty, NULL::text AS nothing, '2021-03-04 09:00+09'::timestamptz AS at, '\x00ff'::bytea AS bytes,
      ARRAY['a,"b"', NULL] AS list, '{"k": 1}'::jsonb AS "odd ""name"""; `;
    const table = await loadService(entry({ query }));
    expect(await table.schema()).toEqual(await describeService(entry({ query })));
    expect((await previewTable(table, 1)).rows).toEqual([
      {
        big: '9007199254740993',
        price: 1.1,
        x: 0.30000000000000004,
        b: true,
        empty: '',
        nothing: null,
        at: '2021-03-04T00:00:00+00:00',
        bytes: 'AP8=',
        list: ['a,"b"', null],
        'odd "name"': '{"k": 1}',
      },
    ]);
  });

  it('binds params as values, and streams many rows in order', async () => {
    const query = 'SELECT n, $2::text AS name FROM generate_series(1, $1::int) n ORDER BY n DESC';
    const params = { count: 30_000, name: "'; DROP TABLE x; --" };
    const rows = await (
      await loadService(entry({ query, params: ['${params.count}', '${params.name}'] }, { params }))
    ).toRows();
    expect(rows).toEqual(Array.from({ length: 30_000 }, (_, index) => ({ n: 30_000 - index, name: params.name })));
  });

  it('reads back what it wrote', async () => {
    const table = Table.fromSql(sql`FROM (VALUES
      (9007199254740993, '\.', 'NaN'::DOUBLE, DATE '2021-03-04', TIMESTAMPTZ '2021-03-04 05:06:07.123456Z', '\x00'::BLOB, ['a"\', NULL], [1.5::DOUBLE]),
      (NULL, '', 1e300, NULL, NULL, NULL, [], NULL),
      (1, NULL, NULL, NULL, NULL, NULL, NULL, [])) t(id, "Te""xt", x, d, ts, bytes, texts, vector)`);
    const target = entry({ table: 'Round; trip' });
    await saveTable(target, table, { idempotencyKey: 'k' });
    expect(await previewTable(await loadService(target), 9)).toEqual(await previewTable(table, 9));
  });

  it('reads and saves times before the year 1 and without end', async () => {
    const query = `SELECT d::date AS d, d::timestamp AS t, d::timestamptz AS z, ARRAY[d::date, NULL] AS list
      FROM unnest(ARRAY['0044-03-15 10:30:00.5 BC', '0044-03-15', '12345-01-02', 'infinity', '-infinity']) d`;
    const context = { timeZone: 'Europe/Paris' };
    const table = await loadService(entry({ query }, context));
    const texts = await textsOf(table);
    expect(texts.map(({ d }) => d)).toEqual(['0044-03-15 (BC)', '0044-03-15', '12345-01-02', 'infinity', '-infinity']);
    // Paris was 9 minutes and 21 seconds ahead of Greenwich.
    expect(texts[0]).toMatchObject({
      t: '0044-03-15 (BC) 10:30:00.5',
      z: '0044-03-15 (BC) 10:20:39.5+00',
      list: "['0044-03-15 (BC)', NULL]",
    });
    await saveTable(entry({ table: 'ages' }, context), table, { idempotencyKey: 'k' });
    await client.query(`SET TimeZone = 'Europe/Paris'`);
    expect([await countOf('ages'), await countOf(`(${query} EXCEPT TABLE ages) odd`)]).toEqual([5, 0]);
  });

  it.each([
    [`'NaN'::numeric(10,2)`, 'NaN', 'double', 'nan'],
    [`ARRAY[[1, 2], [3, 4]]`, 'an array of several dimensions', 'string', '{{1,2},{3,4}}'],
    [`ARRAY[['a'], ['b']]`, 'an array of several dimensions', 'string', '{{a},{b}}'],
    [`12345678901234567891::numeric`, '12345678901234567891', 'decimal(38,0)', '12345678901234567891'],
    [`timestamp '294276-01-01'`, '294276-01-01', 'string', '294276-01-01 00:00:00'],
  ])('refuses %s by column, and reads it as the message advises', async (value, held, type, text) => {
    const load = async (schema?) => textsOf(await loadService(entry({ query: `SELECT ${value} AS odd`, schema })));
    const { name, message } = await load().catch((error) => error);
    expect([name, message]).toEqual(['UserError', expect.stringContaining(`column "odd" holds ${held}`)]);
    expect(message).toContain(type);
    expect(await load({ odd: type })).toEqual([{ odd: text }]);
  });

  it('reads the numbers that a double holds', async () => {
    const query = `SELECT unnest(ARRAY['NaN', '-Infinity', 1e30, 9007199254740992, 1 / 3.0]::numeric[]) AS x,
      ARRAY['NaN', 'Infinity']::float8[] AS list, ARRAY[true, false] AS flags`;
    const rows = await (await loadService(entry({ query }))).toRows();
    expect(rows.map(({ x }) => x)).toEqual([Number.NaN, -Infinity, 1e30, 2 ** 53, 1 / 3]);
    expect(rows[0]).toMatchObject({ list: [Number.NaN, Infinity], flags: [true, false] });
  });

  it('rounds neither to a declared decimal nor to microseconds', async () => {
    const declared = await loadService(entry({ query: 'SELECT 1.234 AS x', schema: { x: 'decimal(9,2)' } }));
    await expect(declared.toRows()).rejects.toThrow('column "x" holds 1.234');
    const fine = Table.fromSql(sql`SELECT '2020-01-01 00:00:00.000000001'::TIMESTAMP_NS AS t`);
    await expect(saveTable(entry({ table: 'fine' }), fine, { idempotencyKey: 'k' })).rejects.toThrow(
      'column "t" holds',
    );
  });

  it('appends once for each key, even when attempts overlap', async () => {
    await client.query('CREATE SCHEMA shop');
    const append = (idempotencyKey) =>
      saveTable(entry({ table: 'shop.log', mode: 'append' }), numbers(1000), { idempotencyKey });
    await Promise.all([append('first'), append('first'), append('second')]);
    await append('first');
    expect(await countOf('shop.log')).toBe(2000);
  });

  it('keeps the old rows when a write fails, and the retry still counts', async () => {
    await client.query(
      'CREATE TABLE kept (n int CHECK (n < 5000)); INSERT INTO kept VALUES (1); CREATE VIEW seen AS TABLE kept',
    );
    for (const mode of ['replace', 'append']) {
      await expect(saveTable(entry({ table: 'kept', mode }), numbers(6000), { idempotencyKey: 'k' })).rejects.toThrow(
        UserError,
      );
    }
    expect(await countOf('seen')).toBe(1);
    await saveTable(entry({ table: 'kept', mode: 'append' }), numbers(10), { idempotencyKey: 'k' });
    expect(await countOf('seen')).toBe(11);
    await saveTable(entry({ table: 'kept', mode: 'replace' }), numbers(3), { idempotencyKey: 'k' });
    expect(await countOf('seen')).toBe(3);
  });

  it('does not touch an existing table without a mode, but lets its own write be retried', async () => {
    const create = (idempotencyKey) => saveTable(entry({ table: 'once' }), numbers(2), { idempotencyKey });
    await create('a');
    await create('a');
    await expect(create('b')).rejects.toThrow('Set mode to replace or append');
    expect(await countOf('once')).toBe(2);
  });

  it.each([
    [{ table: 'absent' }, 'does not exist'],
    [{ query: 'SELECT 1 AS a, 2 AS a' }, 'two columns named "a"'],
    [{ query: 'SELECT 1 AS a, 2 AS "A"' }, 'two columns named "a"'],
    [{ query: 'SELECT $1::int' }, 'parameters'],
  ])('takes %j for a mistake', async (options, message) => {
    const error = await loadService(entry(options)).catch((found) => found);
    expect([error.name, error.message]).toEqual(['UserError', expect.stringContaining(message)]);
  });

  it('leaves connection faults to be retried, and shows no password', async () => {
    const failure = (options) => loadService(entry({ query: 'SELECT 1', ...options })).catch((error) => error);
    const errors = [
      await failure({ url: server.url('hunter22', join(server.home, 'absent')) }),
      await failure({ query: 'SELECT pg_terminate_backend(pg_backend_pid()), pg_sleep(1)' }),
      await failure({ url: server.url('hunter22') }),
      await failure({ url: 'hunter22' }),
    ];
    expect(errors.map(({ name }) => name)).toEqual(['Error', 'Error', 'UserError', 'UserError']);
    expect(inspect(errors)).not.toMatch(/hunter22|sesame/);
  });
});
