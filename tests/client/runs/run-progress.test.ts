import { expect, it } from 'vitest';
import { pollInterval } from '../../../src/client/runs/run-progress.ts';

const running = (ms, stage = 'model') => ({ status: 'running', stage, ms });

it.each([
  ['between steps', [{ status: 'ran', stage: 'model', ms: 9000 }], 250],
  ['beside a young step', [running(9000), running(100)], 250],
  ['as a step ages', [running(1200)], 600],
  ['during a long step', [running(60_000)], 1000],
  ['during a study', [running(0, 'tuning')], 1000],
])('paces its looks at a run %s', (_, nodes, ms) => {
  expect(pollInterval({ storage: { isRemote: false } }, { nodes })).toBe(ms);
});
