import type { MetricRows } from '../../../ml/metrics/compute-metrics.ts';
import { findColumn } from '../../../table/schema.ts';
import { sql } from '../../../table/sql.ts';
import { Table } from '../../../table/table.ts';
import { seededRandom } from '../../../values/random.ts';

// The resamples depend only on the rows' positions and labels. Two runs with the same test rows thus draw the same ones,
// and the report pairs them without either run's predictions.

export interface Bootstrap {
  /** Equal for two runs that scored the same rows. */
  readonly rowsId: string;
  /** How many rows were resampled, where not all were. */
  readonly sampleSize?: number;
  /** By metric, how far each resample's value is from the rows' own. Null where it is undefined. */
  readonly deviations: Readonly<Record<string, readonly (number | null)[]>>;
}

const RESAMPLES = 200;
/** The most scores that are resampled. A row has one for each class. */
const MOST_SCORES = 12_000;
const MOST_CLASSES = 50;
const FEWEST_ROWS = 20;
const FEWEST_PER_CLASS = 100;

/** How often a resample holds a row, at evenly spaced quantiles of the Poisson distribution with a mean of 1. */
function poissonQuantiles(): Uint8Array {
  const quantiles = new Uint8Array(4096);
  for (let count = 0, chance = Math.exp(-1), below = 0; count < 8; chance /= ++count) {
    quantiles.fill(count, Math.round(below * quantiles.length));
    below += chance;
  }
  return quantiles;
}

/** The rows to resample, and for each the share of its class that is taken. A rare class is taken whole. */
function drawSample({ labels, numClasses = 1 }: MetricRows): { rows: number[]; shares: number[] } {
  const classOf = (row: number): number => (numClasses === 1 ? 0 : labels[row]!);
  const sizes = new Float64Array(numClasses);
  for (let row = 0; row < labels.length; row++) sizes[classOf(row)]!++;
  const most = MOST_SCORES / numClasses;
  const perClass = labels.length <= most ? most : Math.max(FEWEST_PER_CLASS, most / numClasses);
  const random = seededRandom('bootstrap sample');
  const sample = { rows: [] as number[], shares: [] as number[] };
  for (let row = 0; row < labels.length; row++) {
    const share = Math.min(1, perClass / sizes[classOf(row)]!);
    if (random() >= share) continue;
    sample.rows.push(row);
    sample.shares.push(share);
  }
  return sample;
}

/** Gives the weights of one resample after another, always in the same array. */
function resampler(base: Float64Array, shares: readonly number[]): () => Float64Array {
  // Rao and Wu's rescaling: a sampled row's weight varies less, so that the spread is that of all rows.
  const scales = Float64Array.from(shares, Math.sqrt);
  const [random, counts, weights] = [seededRandom('bootstrap'), poissonQuantiles(), base.slice()];
  return () => {
    // Xorshift, because a call for each row would take as long as the metrics.
    let bits = (random() * 2 ** 32) | 1;
    for (let at = 0; at < weights.length; at++) {
      bits ^= bits << 13;
      bits ^= bits >>> 17;
      bits ^= bits << 5;
      weights[at] = base[at]! * (1 + scales[at]! * (counts[bits >>> 20]! - 1));
    }
    return weights;
  };
}

/** `identifying` names the columns that tell whether two runs scored the same rows. */
export async function bootstrap(
  all: MetricRows,
  predictions: Table,
  identifying: readonly string[],
): Promise<Bootstrap | undefined> {
  if (all.labels.length < FEWEST_ROWS || (all.numClasses ?? 1) > MOST_CLASSES) return undefined;
  const { rows, shares } = drawSample(all);
  const sample = all.pick(rows);
  const base = Float64Array.from(shares, (share, at) => (sample.weights?.[at] ?? 1) / share);
  const own = Object.entries(sample.measure(base));
  const deviations = Object.fromEntries(own.map(([name]) => [name, [] as (number | null)[]]));
  const nextWeights = resampler(base, shares);
  for (let resample = 0; resample < RESAMPLES; resample++) {
    const values = sample.measure(nextWeights());
    for (const [name, value] of own)
      deviations[name]!.push(Number.isFinite(values[name]! - value) ? values[name]! - value : null);
  }
  const schema = await predictions.schema();
  const hashed = [sql`row_number() OVER ()`, ...identifying.filter((name) => findColumn(schema, name)).map(sql.id)];
  const [found] = await Table.fromSql(
    sql`SELECT sum(hash(id))::VARCHAR AS id FROM (SELECT hash(${sql.join(hashed)}) AS id FROM ${predictions})`,
  ).toRows();
  return { rowsId: found!.id, sampleSize: rows.length < all.labels.length ? rows.length : undefined, deviations };
}
