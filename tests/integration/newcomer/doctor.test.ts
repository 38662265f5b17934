import { existsSync, readdirSync } from 'node:fs';
import { expect, it } from 'vitest';
import { caveatOf, findTemporalCli } from '../../../src/native/temporal-cli.ts';
import { createProject } from '../../support/project.ts';

function statuses({ json }) {
  return Object.fromEntries(json.checks.map(({ name, status }) => [name, status]));
}

it('finds a working machine sound, and leaves nothing in the project', async () => {
  const project = createProject({});
  const result = await project.cairnml(['doctor', '--fetch', '--json']);
  expect(result.code).toBe(0);
  expect(statuses(result)).toMatchObject({
    Node: 'ok',
    LightGBM: 'ok',
    'Temporal CLI': caveatOf(await findTemporalCli()) ? 'warning' : 'ok',
    server: 'ok',
    store: 'ok',
  });
  expect(existsSync(project.path('.cairnml'))).toBe(false);
});

it('names each fault with its fix, and downloads nothing unasked', async () => {
  const project = createProject({ 'conf/base/engine.yml': 'store: a-file/store', 'a-file': 'not a library' });
  const env = {
    CAIRNML_LIGHTGBM_LIBRARY: project.path('a-file'),
    CAIRNML_TEMPORAL_CLI: '',
    CAIRNML_CACHE_DIR: project.path('cache'),
    PATH: '',
  };
  const result = await project.cairnml(['doctor', '--json'], env);
  expect(result.code).toBe(1);
  expect(statuses(result)).toMatchObject({ LightGBM: 'failed', 'Temporal CLI': 'warning', store: 'failed' });
  for (const fix of ['Set CAIRNML_LIGHTGBM_LIBRARY', 'doctor --fetch', 'engine.yml'])
    expect(result.stdout).toContain(fix);
  expect(readdirSync(project.path('cache'))).toEqual(['compiled']);
});
