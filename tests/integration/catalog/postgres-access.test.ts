import { execFileSync, spawnSync } from 'node:child_process';
import { chownSync, copyFileSync, mkdirSync, statSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import pg from 'pg';
import { afterEach, beforeAll, describe, expect, it, vi } from 'vitest';
import { loadService, saveTable } from '../../../src/catalog/index.ts';
import { sql } from '../../../src/table/sql.ts';
import { Table } from '../../../src/table/table.ts';
import { entryOf } from '../../catalog/sandbox.ts';
import { describeWith } from './needs.ts';
import { programs, startPostgres } from './postgres-server.ts';

const IS_ENCRYPTED = 'SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()';
const MODES = ['', 'disable', 'allow', 'prefer', 'require', 'verify-ca', 'verify-full'];
const HBA = `local all all scram-sha-256
hostssl all secure 127.0.0.1/32 scram-sha-256
hostnossl all plain 127.0.0.1/32 scram-sha-256
hostssl all certified 127.0.0.1/32 cert
host all either 127.0.0.1/32 scram-sha-256`;

async function freePort() {
  const server = createServer();
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}

describeWith('PostgreSQL', programs !== undefined, 'access to a database', () => {
  let server: ReturnType<typeof startPostgres>;
  let admin: pg.Client;
  let port: number;
  const urlOf = (user, query = '') => `postgres://${user}:pw@127.0.0.1:${port}/postgres?${query}`;
  const entry = (url, options) => entryOf({ type: 'postgres', url, ...options }, { projectDir: server.home });

  async function configure(settings) {
    for (const [name, value] of Object.entries(settings)) await admin.query(`ALTER SYSTEM SET ${name} = '${value}'`);
    await admin.query('SELECT pg_reload_conf(), pg_sleep(0.3)');
  }

  beforeAll(async () => {
    port = await freePort();
    server = startPostgres(port);
    const { uid, gid } = statSync(server.home);
    for (const [name, subject] of Object.entries({ own: '127.0.0.1', other: 'elsewhere', client: 'certified' })) {
      const request = `req -x509 -newkey rsa:2048 -nodes -subj /CN=${subject} -keyout ${name}.key -out ${name}.crt`;
      execFileSync('openssl', request.split(' '), { cwd: server.home, stdio: 'ignore' });
      chownSync(join(server.home, `${name}.key`), uid, gid);
    }
    writeFileSync(join(server.home, 'data/pg_hba.conf'), HBA);
    admin = new pg.Client(server.url());
    await admin.connect();
    for (const role of ['secure', 'plain', 'either', 'certified'])
      await admin.query(`CREATE ROLE ${role} LOGIN PASSWORD 'pw'`);
    await admin.query('REVOKE CREATE ON SCHEMA public FROM PUBLIC; REVOKE TEMP ON DATABASE postgres FROM PUBLIC');
    await configure({});
    return async () => {
      await admin.end();
      server.stop();
    };
  });
  afterEach(() => void vi.unstubAllEnvs());

  describe('TLS', () => {
    const serve = (name) =>
      configure({
        ssl: 'on',
        ssl_cert_file: `../${name}.crt`,
        ssl_key_file: `../${name}.key`,
        ssl_ca_file: '../client.crt',
      });
    const ours = (url) =>
      loadService(entry(url, { query: IS_ENCRYPTED })).then(
        async (table) => ((await table.toRows())[0].ssl ? 't' : 'f'),
        (error) => (error.name === 'UserError' ? 'refused' : error.message),
      );
    const libpqs = (url) =>
      String(spawnSync(join(programs, 'psql'), ['-XwAtc', IS_ENCRYPTED, url], { cwd: server.home }).stdout).trim() ||
      'refused';

    async function expectAsLibpq(user, extra = '') {
      const urls = MODES.map((mode) => urlOf(user, [mode && `sslmode=${mode}`, extra].filter(Boolean).join('&')));
      expect(await Promise.all(urls.map(ours)), `${user} ${extra}`).toEqual(urls.map(libpqs));
    }

    it('connects as psql does to a server without TLS', async () => {
      await expectAsLibpq('either');
      await expect(loadService(entry(urlOf('either', 'sslmode=require'), { query: 'SELECT 1' }))).rejects.toThrow(
        'has no TLS',
      );
    });

    it('connects as psql does to a server with a self-signed certificate', async () => {
      await serve('own');
      expect(await ours(urlOf('either'))).toBe('t');
      for (const user of ['either', 'secure', 'plain']) await expectAsLibpq(user);
      for (const root of ['own', 'other']) await expectAsLibpq('either', `sslrootcert=${root}.crt`);
      await expectAsLibpq('certified', 'sslcert=client.crt&sslkey=client.key');
      await serve('other');
      await expectAsLibpq('either', 'sslrootcert=other.crt');
    });

    it("reads libpq's variables and default files, and needs no TLS on a socket", async () => {
      await serve('own');
      vi.stubEnv('PGSSLMODE', 'verify-full');
      expect([
        await ours(urlOf('either')),
        await ours(urlOf('either', 'sslmode=allow')),
        await ours(server.url()),
      ]).toEqual(['refused', 'f', 'f']);
      vi.stubEnv('HOME', server.home);
      mkdirSync(join(server.home, '.postgresql'));
      copyFileSync(join(server.home, 'own.crt'), join(server.home, '.postgresql/root.crt'));
      expect(await ours(urlOf('either'))).toBe('t');
      vi.stubEnv('PGSSLROOTCERT', 'system');
      expect(await ours(urlOf('either'))).toBe('refused');
      vi.stubEnv('SSL_CERT_FILE', join(server.home, 'own.crt'));
      expect([await ours(urlOf('either')), await ours(urlOf('either', 'sslmode=require'))]).toEqual(['t', 'refused']);
    });
  });

  describe('append with few rights', () => {
    const notes = new Map();
    const receipts = { get: async (key) => notes.get(key), set: async (key, note) => void notes.set(key, note) };
    const rows = Table.fromSql(
      sql`SELECT range AS n, ['a"', NULL] AS list, '{"k": 1}' AS doc, NULL::DATE AS day FROM range(3000)`,
    );
    const append = (table, idempotencyKey, given = receipts) =>
      saveTable(entry(urlOf('either'), { table, mode: 'append' }), rows, { idempotencyKey, receipts: given });
    const create = (table, then) =>
      admin.query(`CREATE TABLE ${table} (n int, list text[], doc jsonb, day date); ${then}`);
    const countOf = async (table) => {
      const whole = `list = ARRAY['a"', NULL] AND doc->>'k' = '1' AND day IS NULL`;
      return Number((await admin.query(`SELECT count(*) FROM ${table} WHERE ${whole}`)).rows[0].count);
    };

    it('adds the rows once with INSERT alone, whether an attempt ends before or after its commit', async () => {
      await create('log', 'GRANT INSERT ON log TO either');
      const dying = {
        ...receipts,
        set: (key, note) => receipts.set(key, note).then(() => Promise.reject(new Error('killed'))),
      };
      await expect(append('log', 'a', dying)).rejects.toThrow('killed');
      expect(await countOf('log')).toBe(0);
      await Promise.all([append('log', 'a'), append('log', 'a'), append('log', 'b')]);
      expect(await countOf('log')).toBe(6000);
    });

    it('writes under row-level security and through a view, and names the policy that refuses', async () => {
      await create(
        'guarded',
        'ALTER TABLE guarded ENABLE ROW LEVEL SECURITY; CREATE VIEW door AS TABLE guarded; GRANT INSERT ON guarded, door TO either',
      );
      await expect(append('guarded', 'a')).rejects.toThrow('CREATE POLICY cairnml ON "guarded" FOR INSERT TO "either"');
      await admin.query('CREATE POLICY open ON guarded FOR INSERT TO either WITH CHECK (n >= 0)');
      for (const table of ['guarded', 'guarded', 'door']) await append(table, 'a');
      expect(await countOf('guarded')).toBe(6000);
    });

    it('names each GRANT that is missing', async () => {
      await admin.query('CREATE SCHEMA shop');
      await create('shop.log', 'ALTER TABLE shop.log ADD id serial; SET search_path = shop');
      const grants = [];
      const attempt = () =>
        append('shop.log', 'a').then(
          () => undefined,
          ({ message }) => /GRANT .* TO "either"/.exec(message)[0],
        );
      for (let grant = await attempt(); grant && grants.push(grant) < 5; grant = await attempt())
        await admin.query(grant);
      expect([grants.length, await countOf('shop.log')]).toEqual([3, 3000]);
    });
  });
});
