import { describe, expect, it } from 'vitest';
import { loadConfig } from '../../src/config/load-config.ts';
import { parseOverrides } from '../../src/config/overrides.ts';
import { collectWarnings } from '../../src/errors/warnings.ts';
import { projectWith } from './project.ts';

const load = (files, options = {}) => loadConfig({ projectDir: projectWith(files), ...options });
const model = { 'conf/base/parameters.yml': 'model: { depth: 4, rate: 0.2 }\ncols: [a, b]' };

describe('layers', () => {
  it('needs no conf folder', async () => {
    expect(await load({})).toEqual({ params: {}, catalog: {}, engine: expect.objectContaining({ store: '.cairnml' }) });
  });

  it('lets each layer win over those before it', async () => {
    const order = ['base', 'prod', 'local'].flatMap((layer) => [`${layer}/parameters`, `${layer}/parameters/churn`]);
    const keys = [...'abcdefg'];
    const files = order.map((name, i) => [
      `conf/${name}.yml`,
      keys
        .slice(i)
        .map((key) => `${key}: ${i}`)
        .join('\n'),
    ]);
    const others = { 'conf/dev/parameters.yml': 'z: 1', 'conf/base/parameters/fraud.yml': 'z: 1' };
    const options = { env: 'prod', pipelineName: 'churn', overrides: { g: 6 } };
    const { params } = await load({ ...Object.fromEntries(files), ...others }, options);
    expect(params).toEqual({ a: 0, b: 1, c: 2, d: 3, e: 4, f: 5, g: 6 });
  });

  it('takes a named file in place of the base file, under the later layers', async () => {
    const files = { 'c/base/parameters.yml': 'a: 1', 'mine.yml': 'b: 1\nc: 1', 'c/local/parameters.yaml': 'c: 2' };
    expect((await load(files, { paths: { conf: 'c', parameters: 'mine.yml' } })).params).toEqual({ b: 1, c: 2 });
  });

  it('leaves secrets unresolved, and drops catalog entries that only hold anchors', async () => {
    const config = await load({
      'conf/base/catalog.yml': '_csv: &csv { type: csv }\nshops: { <<: *csv, filepath: ${env:SHOPS} }',
      'conf/base/mlflow.yml': 'token: ${env:TOKEN}',
    });
    expect(config.catalog).toEqual({ shops: { type: 'csv', filepath: '${env:SHOPS}' } });
    expect(config.mlflow).toEqual({ token: '${env:TOKEN}' });
  });

  it.each([
    [{ 'conf/prod/engine.yml': '' }, { env: 'prdo' }, 'unknown environment "prdo". Did you mean "prod"?'],
    [model, { env: '..' }, 'unknown environment ".."'],
    [{ 'mine.yml': '' }, { paths: { catalog: 'mime.yml' } }, /path\.catalog: .* Did you mean "mine.yml"/],
    [model, { paths: { conf: 'cnof' } }, /path\.conf: .* Did you mean "conf"/],
    [{ ...model, 'conf/base/parameters.yaml': '' }, {}, 'holds both'],
    [{ 'conf/base/parameters.yml': 'seed:7' }, {}, 'a space after each colon'],
    [{ 'conf/base/catalog.yml': 'shops: shops.csv' }, {}, 'catalog entry "shops" is a single value'],
  ])('refuses %j with %j', (files, options, message) => expect(load(files, options)).rejects.toThrow(message));

  it.each([
    ['conf/base/params.yml', 'call it parameters.yml'],
    ['conf/local/catalogue.yml', 'call it catalog.yml'],
    ['conf/parameters.yml', 'Move it into'],
    ['conf/credentials.yml', '${env:NAME}'],
    ['conf/local/credentials.yaml', '${env:NAME}'],
    ['conf/base/parameters_model.yml', 'into parameters.yml'],
  ])('warns that %s is not read', async (path, hint) => {
    const { warnings } = await collectWarnings(() => load({ [path]: 'a: 1' }));
    expect(warnings).toEqual([{ code: 'ignoredConfigFile', message: expect.stringContaining(hint) }]);
  });
});

describe('overrides', () => {
  const set = (...assignments) => ({ overrides: parseOverrides(assignments) });

  it('changes one key and keeps its neighbours', async () => {
    const config = await load(model, set('model.depth=6'));
    expect(config.params.model).toEqual({ depth: 6, rate: 0.2 });
    expect(config.unknownOverrides).toBeUndefined();
  });

  it('sends engine and catalog keys to those files', async () => {
    const files = { 'conf/base/catalog.yml': 'shops: { type: csv, filepath: a.csv }' };
    const config = await load(files, set('engine.retry.attempts=2', 'catalog.shops.filepath=b.csv'));
    expect(config.params).toEqual({});
    expect(config.catalog).toEqual({ shops: { type: 'csv', filepath: 'b.csv' } });
    expect(config.engine.retry).toEqual({ attempts: 2, initialSeconds: 1, backoff: 2, maxSeconds: 60 });
  });

  it('lists the params that no file defines, with what may have been meant', async () => {
    expect((await load(model, set('model.dept=6', 'rate=1', 'extra.x=1'))).unknownOverrides).toEqual([
      { path: ['model', 'dept'], nearMatch: 'model.depth' },
      { path: ['rate'], nearMatch: 'model.rate' },
      { path: ['extra'] },
    ]);
  });

  it('refuses to turn a list into a mapping', async () => {
    await expect(load(model, set('cols.0=c'))).rejects.toThrow('cols is a list');
  });

  it.each([[new Date(0)], [10n], [Number.POSITIVE_INFINITY], [new Map()]])('refuses %s by name', async (value) => {
    await expect(load({}, { overrides: { a: { b: value } } })).rejects.toThrow(/overrides: a\.b is .* cannot hold/);
  });
});

it('seals the password of a catalog entry that has the name of an option', async () => {
  const entry = '{ type: postgres, url: "postgres://ann:hunter22@db/bank", schema: { token: string } }';
  const { catalog } = await load({ 'conf/base/catalog.yml': `checks: ${entry}` });
  expect(catalog.checks.url).not.toContain('hunter22');
  expect(catalog.checks.schema).toEqual({ token: 'string' });
});
