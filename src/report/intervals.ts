import type { Bootstrap } from '../nodes/post/diagnostics/bootstrap.ts';

export type Interval = readonly [low: number, high: number];

function deviationsOf({ deviations }: Bootstrap, metric: string): number[] {
  return Object.hasOwn(deviations, metric) ? deviations[metric]!.map((value) => value ?? Number.NaN) : [];
}

/** The middle 95% of the resamples. There is none where the metric is undefined in many of them. */
function around(value: number, deviations: readonly number[]): Interval | undefined {
  const sorted = deviations.filter(Number.isFinite).sort((a, b) => a - b);
  if (!Number.isFinite(value) || sorted.length <= 0.9 * deviations.length) return undefined;
  const tail = Math.max(0, Math.round(0.025 * sorted.length) - 1);
  return [value + sorted[tail]!, value + sorted.at(-1 - tail)!];
}

export function metricInterval(value: number, metric: string, own: Bootstrap): Interval | undefined {
  return around(value, deviationsOf(own, metric));
}

/** For a metric's change since another run: paired where both scored the same rows, and else of independent samples. */
export function changeInterval(change: number, metric: string, own: Bootstrap, other: Bootstrap): Interval | undefined {
  const theirs = deviationsOf(other, metric);
  const shift = own.rowsId === other.rowsId ? 0 : 1;
  return around(
    change,
    deviationsOf(own, metric).map((deviation, at) => deviation - theirs[(at + shift) % theirs.length]!),
  );
}
