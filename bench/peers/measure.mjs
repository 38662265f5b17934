import { spawn } from 'node:child_process';
import { processTree, proportionalBytes, residentBytes } from './process-tree.mjs';

const SAMPLE_MS = 100;
/** Finding the processes costs far more than asking their size, and would take time from the contestant. */
const SAMPLES_PER_SEARCH = 5;

/** Follows the peak memory of a process and its descendants, until `stop` gives it. */
function watchMemory(root, isExact) {
  const peak = { resident: 0, proportional: 0 };
  let [pids, samples] = [[], 0];
  const timer = setInterval(() => {
    if (isExact || samples++ % SAMPLES_PER_SEARCH === 0) pids = processTree(root);
    const resident = residentBytes(pids);
    peak.resident = Math.max(peak.resident, resident);
    if (isExact && resident > peak.proportional)
      peak.proportional = Math.max(peak.proportional, proportionalBytes(pids));
  }, SAMPLE_MS);
  return () => {
    clearInterval(timer);
    return { residentGb: peak.resident / 1e9, ...(isExact && { proportionalGb: peak.proportional / 1e9 }) };
  };
}

/**
 * Runs a command to its end, and gives its time, the peak memory of its process tree, and its JSON output. With
 * `isAboutMemory`, shared pages are also counted only once, which slows the command.
 */
export async function measure([program, ...args], { isAboutMemory = false } = {}) {
  const startedAt = performance.now();
  const child = spawn(program, args, { stdio: ['ignore', 'pipe', 'pipe'] });
  const output = { stdout: '', stderr: '' };
  for (const name of Object.keys(output)) child[name].on('data', (chunk) => (output[name] += chunk));
  const stopWatching = watchMemory(child.pid, isAboutMemory);
  const code = await new Promise((resolve, reject) => child.once('close', resolve).once('error', reject));
  const seconds = (performance.now() - startedAt) / 1000;
  const memory = stopWatching();
  if (code !== 0) throw new Error(`${[program, ...args].join(' ')} failed:\n${output.stderr}`);
  // Kedro logs to stdout before its result.
  return { seconds, ...memory, result: JSON.parse(output.stdout.slice(output.stdout.search(/^\{/m))) };
}
