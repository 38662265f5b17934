import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { expect, it } from 'vitest';
import { packageRoot } from '../../src/values/package-root.ts';
import { createProject } from '../support/project.ts';

it("removes a killed process's temporary folders with the next process, and spares a live one's", async () => {
  const project = createProject({ 'tmp/cairnml-spill-of-another-kind/file': '' });
  const script = `import { runPipeline } from '${pathToFileURL(packageRoot())}/dist/testing.js';
    await runPipeline({ name: 'p', marts: { rawToIntermediate: [{ inputs: ['rows'], output: 'same', build: ([rows]) => rows }] } },
      { data: { rows: [{ n: 1 }] } });
    console.log('made');
    process.stdin.resume();`;
  async function start() {
    const { child, ended } = project.node(['--input-type=module', '-e', script], { TMPDIR: project.path('tmp') });
    expect(String(await Promise.race([once(child.stdout, 'data'), ended.then(({ stderr }) => stderr)]))).toBe('made\n');
    return { child, ended };
  }
  const owners = () => [...new Set(readdirSync(project.path('tmp')).map((name) => name.split('-')[3]))].sort();

  const [killed, live] = await Promise.all([start(), start()]);
  killed.child.kill('SIGKILL');
  await killed.ended;
  expect(owners()).toEqual([`${killed.child.pid}`, `${live.child.pid}`, 'another'].sort());
  const next = await start();
  expect(owners()).toEqual([`${next.child.pid}`, `${live.child.pid}`, 'another'].sort());
  for (const { child } of [live, next]) child.stdin.end();
  await Promise.all([live.ended, next.ended]);
  expect(owners()).toEqual(['another']);
});
