import type { DriftBin } from './ids.ts';

const NUMBER_BINS = 10;
/** Stands in for the share of an empty bin, whose logarithm would be infinite. */
const SMALLEST_SHARE = 1e-4;

/** The deciles of sorted numbers, each once. A bin holds the numbers above one edge, up to and including the next. */
export function decileEdges(sorted: Float64Array): number[] {
  const finite = sorted.filter(Number.isFinite);
  if (finite.length === 0) return [];
  const deciles = Array.from(
    { length: NUMBER_BINS - 1 },
    (_, index) => finite[Math.ceil(((index + 1) * finite.length) / NUMBER_BINS) - 1]!,
  );
  const [lowest] = deciles as [number];
  // A value that fills the first bin alone gets an edge just below it, or a fall beneath it would go unnoticed.
  const below = finite[0] === lowest ? [lowest - Math.max(Math.abs(lowest), 1e-300) * 1e-9] : [];
  return [...new Set([...below, ...deciles])].filter(Number.isFinite);
}

/** The share of sorted numbers in each bin, and last the share of NaN. */
export function binShares(sorted: Float64Array, edges: readonly number[]): number[] {
  const counts = new Array<number>(edges.length + 2).fill(0);
  let bin = 0;
  for (const value of sorted) {
    if (Number.isNaN(value)) bin = edges.length + 1;
    while (bin < edges.length && value > edges[bin]!) bin++;
    counts[bin]!++;
  }
  return counts.map((count) => count / sorted.length);
}

export function binLabels(edges: readonly number[]): string[] {
  const texts = edges.map((edge) => String(Number(edge.toPrecision(6))));
  if (texts.length === 0) return ['present'];
  const upTo = texts.map((text, index) => (text === texts[index + 1] ? `< ${text}` : `≤ ${text}`));
  return [...upTo, `> ${texts.at(-1)}`];
}

/** The population stability index: Σ (test − train) · ln(test / train). */
export function psiOf(bins: readonly DriftBin[]): number {
  return bins.reduce((sum, bin) => {
    const [train, test] = [Math.max(bin.train, SMALLEST_SHARE), Math.max(bin.test, SMALLEST_SHARE)];
    return sum + (test - train) * Math.log(test / train);
  }, 0);
}
