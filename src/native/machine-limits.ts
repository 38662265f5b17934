import { readFileSync } from 'node:fs';
import { availableParallelism, totalmem } from 'node:os';
import { dirname, join } from 'node:path';

// Node 20 reports the host's cores and memory even inside a container. Where there are no control groups, as on macOS
// and Windows, the files below are absent and the host's figures stand.

function read(path: string): string {
  try {
    return readFileSync(path, 'utf8').trim();
  } catch {
    return '';
  }
}

/** This process's control group and those above it, since a limit on any of them holds. */
function groups(root: string): string[] {
  const folders = [/^0::(\/.*)$/m.exec(read(join(root, 'proc/self/cgroup')))?.[1] ?? '/'];
  while (folders[0] !== '/') folders.unshift(dirname(folders[0]!));
  return folders.map((folder) => join(root, 'sys/fs/cgroup', folder));
}

/** "No limit" is spelled `max` or -1. */
function least(values: readonly number[]): number {
  return Math.min(...values.filter((value) => value > 0));
}

/** The whole cores that this process may keep busy, at least one. */
export function machineCores(root = '/'): number {
  const quotas = groups(root).map((group) => read(join(group, 'cpu.max')).split(' '));
  const version1 = ['quota', 'period'].map((name) => read(join(root, `sys/fs/cgroup/cpu/cpu.cfs_${name}_us`)));
  const cores = [...quotas, version1].map(([quota, period]) => Number(quota) / Number(period));
  return Math.max(1, Math.floor(least([availableParallelism(), ...cores])));
}

/** The bytes of memory that this process and its children may use. */
export function machineMemory(root = '/'): number {
  const files = groups(root).map((group) => join(group, 'memory.max'));
  const version1 = join(root, 'sys/fs/cgroup/memory/memory.limit_in_bytes');
  return least([totalmem(), ...[...files, version1].map(read).map(Number)]);
}
