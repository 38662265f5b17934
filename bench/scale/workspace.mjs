import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { ProcessTree } from '../../scripts/chaos/process-tree.mjs';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));

export const dataFile = (name) => join(ROOT, 'node_modules/vega-datasets/data', name);
export const settings = (values) =>
  Object.entries(values).flatMap(([key, value]) => ['--set', `${key}=${JSON.stringify(value)}`]);

/** A temporary project with the checkout's examples and config. It and its processes go when `use` ends. */
export async function withWorkspace(use) {
  const dir = mkdtempSync(join(tmpdir(), 'cairnml-bench-'));
  const processes = new ProcessTree();
  for (const folder of ['conf/base', 'examples']) cpSync(join(ROOT, folder), join(dir, folder), { recursive: true });
  const inherited = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith('TEMPORAL_')));

  /** Starts a command, and gives its answer as soon as it has one. */
  async function cairnml(args, env = {}, stderr = 'inherit') {
    const options = { cwd: dir, env: { ...inherited, ...env }, stdio: ['ignore', 'pipe', stderr] };
    const child = spawn(process.execPath, [join(ROOT, 'dist/cli.js'), ...args, '--json'], options);
    processes.add(child);
    let text = '';
    child.stdout.on('data', (chunk) => {
      text += chunk;
      if (/^(\{.*)?\}\n$/m.test(text)) child.emit('answer');
    });
    await Promise.race([once(child, 'answer'), once(child, 'close')]);
    const answer = JSON.parse(text);
    if (answer.error) throw new Error(answer.error.message);
    return answer;
  }
  try {
    return await use({ dir, processes, cairnml });
  } finally {
    await processes.kill();
    rmSync(dir, { recursive: true, force: true, maxRetries: 5 });
  }
}
