import { availableParallelism, totalmem } from 'node:os';
import { expect, it } from 'vitest';
import { machineCores, machineMemory } from '../../src/native/machine-limits.ts';
import { createProject } from '../support/project.ts';

const HOST = [availableParallelism(), totalmem()];

it.each([
  ['no control groups', {}, HOST],
  ['no limits', { 'cpu.max': 'max 100000\n', 'memory.max': 'max\n' }, HOST],
  ['half a core', { 'cpu.max': '50000 100000\n', 'memory.max': '268435456\n' }, [1, 2 ** 28]],
  [
    'limits on a parent',
    { 'pod/cpu.max': '150000 100000', 'pod/memory.max': '1000', 'pod/app/memory.max': '2000' },
    [1, 1000],
  ],
  [
    'version 1',
    { 'cpu/cpu.cfs_quota_us': '1000', 'cpu/cpu.cfs_period_us': '1000', 'memory/memory.limit_in_bytes': '9' },
    [1, 9],
  ],
  [
    'version 1 without limits',
    {
      'cpu/cpu.cfs_quota_us': '-1',
      'cpu/cpu.cfs_period_us': '1000',
      'memory/memory.limit_in_bytes': '9223372036854771712',
    },
    HOST,
  ],
])('finds cores and memory with %s', (_, groups, expected) => {
  const files = Object.entries(groups).map(([name, content]) => [`sys/fs/cgroup/${name}`, content]);
  const { dir } = createProject({ 'proc/self/cgroup': '0::/pod/app\n', ...Object.fromEntries(files) });
  expect([machineCores(dir), machineMemory(dir)]).toEqual(expected);
});
