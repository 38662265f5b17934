import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeEach, expect, it, vi } from 'vitest';
import { loadPipeline } from '../../../src/client/index.ts';
import { redactor, resolveSecrets } from '../../../src/config/secrets.ts';
import { refuseTypedSecrets, sealSecrets } from '../../../src/config/typed-secrets.ts';
import { digest } from '../../../src/values/digest.ts';
import { complete, runInProcess } from '../../support/in-process.ts';
import { createProject } from '../../support/project.ts';

const useAnotherMachine = () => vi.stubEnv('XDG_CONFIG_HOME', createProject({}).dir);

beforeEach(() => {
  useAnotherMachine();
  return () => void vi.unstubAllEnvs();
});

function storeText(project) {
  const files = readdirSync(project.path('.cairnml'), { recursive: true, withFileTypes: true });
  return files
    .flatMap((file) => (file.isFile() ? readFileSync(join(file.parentPath, file.name), 'latin1') : []))
    .join();
}

/** Both steps read the param pin. */
function projectWith(files, schema = 'undefined') {
  return createProject({
    'pipeline.ts': `import { definePipeline, sql } from 'cairnml';
      const api = { load: ({ options }) => [{ n: new URL(options.url).password.length }] };
      export default definePipeline({ name: 'p', path: {}, params: ${schema}, dataSets: { api }, marts: { rawToIntermediate: [
        { inputs: ['a'], output: 'opaque', build: ([a], { params }) => a.mapRows(({ n }) => ({ n: n + params.pin.length })) },
        { inputs: ['a'], output: 'query', build: ([a], { params }) => sql\`select length(\${params.pin}) n from \${a}\` },
      ] } });`,
    'conf/base/catalog.yml': 'a: { type: csv, filepath: a.csv }',
    'conf/base/parameters.yml': 'pin: ${env:PIN}',
    'a.csv': 'n\n1\n',
    ...files,
  });
}

it.each([
  { url: 'postgres://ann@corp:hun@ter/2@db/shop?sslpassword=hunter2&x=1' },
  { url: 'postgres://ann:hunter2@${env:HOST,db}/shop', dsn: "host=db password='hunter2 x'" },
  { db: { adminPassword: 12_345_678, API_KEY: 'hunter2' }, headers: { 'X-Auth-Token': ['hunter2'] } },
])('seals the credentials in %j, and gives them back', (config) => {
  const sealed = sealSecrets(config);
  expect(JSON.stringify(sealed)).not.toMatch(/hun|ter|12345678/);
  expect([sealSecrets(sealed), resolveSecrets(sealed)]).toEqual([sealed, resolveSecrets(config)]);
  expect(() => refuseTypedSecrets(sealed)).toThrow(/^(url|db.adminPassword) holds a credential.*Write \$\{env:NAME\}/);
});

it('leaves references and ordinary values alone, and a password that is a word outside its URL', () => {
  const plain = {
    url: 'postgres://a:${env:PW,b}@db:1/c',
    site: 'http://a:80/b@c',
    padToken: '<pad>',
    schema: { password: 'string' },
  };
  expect(sealSecrets(plain)).toEqual(plain);
  expect(redactor(sealSecrets('pg://test:test@db'))('test rows of pg://test:test@db')).toBe(
    'test rows of pg://test:***@db',
  );
});

it('stores no typed credential in a run or a publication, and needs the key to use one', async () => {
  const project = projectWith({
    'conf/base/catalog.yml': 'a: { type: api, url: "https://ann:hunter2-url@api.example" }',
    'conf/base/mlflow.yml': 'enabled: false\ntrackingUri: http://ann:hunter2-uri@127.0.0.1\ntoken: hunter2-token',
  });
  const params = { pin: 'x', db: { password: 'hunter2-set' } };
  project.write({ 'conf/base/parameters.yml': 'pin: x\ndb: { password: hunter2-file }' });
  expect(await (await complete(project, { params })).rows('opaque')).toEqual([{ n: 12 }]);
  await (await loadPipeline(project.path('pipeline.ts'), { params })).publish();
  expect(storeText(project)).not.toContain('hunter2');
  await expect(complete(project, {}, useAnotherMachine)).rejects.toThrow('Write ${env:NAME} in its place');
});

it.each([
  ['as it is', undefined],
  ['through a schema', "{ '~standard': { validate: (value) => ({ value }) } }"],
])('reuses a step only for the same secret and key, where it reads the secret %s', async (_, schema) => {
  const project = projectWith({}, schema);
  const ranWith = async (pin) => {
    vi.stubEnv('PIN', pin);
    return (await runInProcess(project)).ran.sort();
  };
  const both = ['mart:opaque', 'mart:query'];
  expect([await ranWith('1234'), await ranWith('1234'), await ranWith('1235')]).toEqual([both, [], both]);
  expect(storeText(project)).not.toContain(digest('1235'));
  // No key of these steps can be worked out from the store and the right guess.
  useAnotherMachine();
  expect(await ranWith('1235')).toEqual(both);
});

it("takes a param's plain words for a column's name, unless the name can only mean a credential", () => {
  const columns = { accountKey: 'account_id', cookie: 'cookieId', token: 'word' };
  expect(sealSecrets(columns)).toEqual(columns);
  const secrets = { accountKey: 'Zm9v9==', password: 'word', mlflow: { token: 'word' } };
  expect(JSON.stringify(sealSecrets(secrets))).not.toMatch(/word"[,}]|Zm9v/);
});
