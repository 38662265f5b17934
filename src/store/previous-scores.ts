import { digest } from '../values/digest.ts';
import type { Experiment } from './experiments.ts';
import type { DataType, StoredMetrics, StoredResult } from './runs.ts';
import type { Store } from './store.ts';

/** For each split, the newest completed run of an experiment that has metrics for it. */
export type PreviousScores = { readonly [Split in DataType]?: { runId: string; metrics: StoredMetrics } };

export async function previousScores(store: Store, runId: string): Promise<PreviousScores> {
  return (await store.records<PreviousScores>(`runs/${runId}`).get('previous')) ?? {};
}

/** Notes what this run is compared with, once and for all, and makes it the one that the next run is compared with. */
export async function passOnScores(store: Store, experiment: Experiment, result: StoredResult): Promise<void> {
  const { runId, status, metrics } = result;
  const newest = store.records<PreviousScores>('experiments/scores');
  const before = (await newest.get(digest(experiment))) ?? {};
  await store.records<PreviousScores>(`runs/${runId}`).create('previous', before);
  const own = Object.entries(metrics).map(([split, values]) => [split, { runId, metrics: values }]);
  if (status === 'completed' && own.length > 0)
    await newest.set(digest(experiment), { ...before, ...Object.fromEntries(own) });
}
