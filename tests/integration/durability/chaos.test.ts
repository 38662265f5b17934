import { join } from 'node:path';
import { expect, it } from 'vitest';
import { packageRoot } from '../../../src/values/package-root.ts';
import { createLiveProject } from '../../support/live-project.ts';

it('loses nothing and redoes nothing under 8 random kills', async () => {
  const script = join(packageRoot(), 'scripts/chaos/main.mjs');
  const { code, stdout, stderr } = await createLiveProject({}).node([script, '--kills', '8', '--stops', '0']).ended;
  expect(code, stdout + stderr).toBe(0);
  expect(stdout).toContain('runs survived 8 kills');
});
