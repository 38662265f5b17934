import { execFileSync, spawn } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';

const SAMPLE_MS = 100;

/** Every process as [pid, parent, resident bytes]. */
function processes() {
  if (process.platform !== 'linux') {
    const lines = execFileSync('ps', ['-A', '-o', 'pid=,ppid=,rss='], { encoding: 'utf8' }).trim().split('\n');
    return lines
      .map((line) => line.trim().split(/\s+/).map(Number))
      .map(([pid, parent, kilobytes]) => [pid, parent, kilobytes * 1024]);
  }
  return readdirSync('/proc')
    .filter((name) => /^\d+$/.test(name))
    .flatMap((pid) => {
      try {
        const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ').at(-1).split(' ');
        return [[Number(pid), Number(fields[1]), Number(fields[21]) * 4096]];
      } catch {
        return [];
      }
    });
}

function residentBytes(root, all = processes()) {
  const own = all.find(([pid]) => pid === root)?.[2] ?? 0;
  return all.filter(([, parent]) => parent === root).reduce((sum, [pid]) => sum + residentBytes(pid, all), own);
}

/** Runs a command to its end, and gives its time, the peak of its whole process tree's memory, and its JSON output. */
export async function measure([program, ...args]) {
  const startedAt = performance.now();
  const child = spawn(program, args, { stdio: ['ignore', 'pipe', 'pipe'] });
  const output = { stdout: '', stderr: '' };
  for (const name of Object.keys(output)) child[name].on('data', (chunk) => (output[name] += chunk));
  let peak = 0;
  const sampler = setInterval(() => (peak = Math.max(peak, residentBytes(child.pid))), SAMPLE_MS);
  const code = await new Promise((resolve, reject) => child.once('close', resolve).once('error', reject));
  const seconds = (performance.now() - startedAt) / 1000;
  clearInterval(sampler);
  if (code !== 0) throw new Error(`${[program, ...args].join(' ')} failed:\n${output.stderr}`);
  // Kedro logs to stdout before its result.
  return { seconds, gigabytes: peak / 1e9, result: JSON.parse(output.stdout.slice(output.stdout.search(/^\{/m))) };
}
