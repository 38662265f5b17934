import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';

const HAS_PROC = process.platform === 'linux';

function numbersFromPs(...args) {
  try {
    const lines = execFileSync('ps', args, { encoding: 'utf8' }).trim().split('\n');
    return lines.map((line) => line.trim().split(/\s+/).map(Number));
  } catch {
    return [];
  }
}

/** Empty for a process that has just ended. */
function readProc(pid, file) {
  try {
    return readFileSync(`/proc/${pid}/${file}`, 'utf8');
  } catch {
    return '';
  }
}

function parents() {
  if (!HAS_PROC) return numbersFromPs('-A', '-o', 'pid=,ppid=');
  const pids = readdirSync('/proc').filter((name) => /^\d+$/.test(name));
  return pids.map((pid) => [Number(pid), Number(readProc(pid, 'stat').split(') ').at(-1).split(' ')[1])]);
}

/** A process and all its descendants. */
export function processTree(root, all = parents()) {
  return [root, ...all.filter(([, parent]) => parent === root).flatMap(([pid]) => processTree(pid, all))];
}

function sumOfField(pids, file, field) {
  const kilobytes = pids.map((pid) => Number(readProc(pid, file).match(`\\n${field}:\\s+(\\d+)`)?.[1] ?? 0));
  return kilobytes.reduce((sum, size) => sum + size * 1024, 0);
}

/** A page that several processes share, such as one of Node's own code, counts once for each. */
export function residentBytes(pids) {
  if (HAS_PROC) return sumOfField(pids, 'status', 'VmRSS');
  return numbersFromPs('-o', 'rss=', '-p', pids.join()).reduce((sum, [kilobytes]) => sum + kilobytes * 1024, 0);
}

/** A shared page is split between its processes. Only Linux tells. */
export function proportionalBytes(pids) {
  return HAS_PROC ? sumOfField(pids, 'smaps_rollup', 'Pss') : Number.NaN;
}
