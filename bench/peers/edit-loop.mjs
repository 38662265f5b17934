// Times `run --watch` from saving a changed model param to the metrics, on the project that `init` writes for Telco.
// Usage: edit-loop.mjs FILE FOLDER
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';

const CLI = fileURLToPath(new URL('../../dist/cli.js', import.meta.url));
const LEAVES = [24, 20, 16, 12, 8];
const [file, folder] = process.argv.slice(2);

execFileSync(process.execPath, [CLI, 'init', folder, '--from', file, '--label', 'Churn', '--model', 'lightgbm']);
const watch = spawn(process.execPath, [CLI, 'run', '--watch', '--json'], {
  cwd: folder,
  stdio: ['ignore', 'pipe', 'ignore'],
});
const results = createInterface(watch.stdout)[Symbol.asyncIterator]();

async function nextFit() {
  const result = JSON.parse((await results.next()).value);
  if (result.nodes?.find(({ id }) => id === 'model:fit').status !== 'ran') throw new Error(JSON.stringify(result));
  return result;
}

try {
  await nextFit();
  const parameters = `${folder}/conf/base/parameters.yml`;
  const edits = [];
  for (const leaves of LEAVES) {
    // As a person would, it looks at the result first.
    await sleep(1000);
    const savedAt = performance.now();
    writeFileSync(parameters, readFileSync(parameters, 'utf8').replace(/numLeaves: \d+/, `numLeaves: ${leaves}`));
    const { nodes } = await nextFit();
    const ran = nodes.filter(({ status }) => status === 'ran').map(({ id, ms }) => [id, ms]);
    edits.push({ editSeconds: (performance.now() - savedAt) / 1000, stepMs: Object.fromEntries(ran) });
  }
  console.log(JSON.stringify(edits.sort((a, b) => a.editSeconds - b.editSeconds)[LEAVES.length >> 1]));
} finally {
  watch.kill();
  await once(watch, 'close');
}
