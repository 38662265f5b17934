import { chmodSync } from 'node:fs';
import { afterEach, expect, it, vi } from 'vitest';
import { serverBuildOf } from '../../src/native/temporal-cli.ts';
import { createProject } from '../support/project.ts';

afterEach(() => vi.unstubAllEnvs());

it.each([
  ['0.0.0-DEV (Server 1.31.0, UI 2.49.1)', 'temporal-1.7.db', []],
  ['1.9.1 (Server 1.32.0, UI 2.54.0)', 'temporal-1.9.db', ['--ui-disable-news-fetch']],
  ['unknown', 'temporal-1.9.db', ['--ui-disable-news-fetch']],
])('gives version %s its own database, and keeps its UI from calling home', async (version, databaseName, flags) => {
  const program = createProject({ temporal: `#!/bin/sh\necho 'temporal version ${version}'` }).path('temporal');
  chmodSync(program, 0o755);
  vi.stubEnv('CAIRNML_TEMPORAL_CLI', program);
  expect(await serverBuildOf(program)).toEqual({ databaseName, flags });
});
