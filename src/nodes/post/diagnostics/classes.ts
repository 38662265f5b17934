import { classIndex, positiveIndexOf } from '../../../ml/core/classes.ts';
import { readNumbers } from '../../../ml/memory/scan.ts';
import { probabilityColumns, type Threshold } from '../../../models/predictions.ts';
import { type Sql, sql } from '../../../table/sql.ts';
import { Table } from '../../../table/table.ts';
import { rounded } from './for-report.ts';
import { type Measure, weightOf } from './scores.ts';

/** One class against the rest. A row counts as its weight. */
interface ClassCurves {
  readonly positives: number;
  readonly negatives: number;
  /** From the highest threshold down: the rows whose probability is at least that. */
  readonly points: readonly (readonly [threshold: number, truePositives: number, falsePositives: number])[];
  /** Groups of about equally many rows, by rising probability. */
  readonly calibration: readonly (readonly [meanProbability: number, share: number, rows: number])[];
  /** Of two classes, for a few rising thresholds: the rows whose probability is above that. */
  readonly cuts?: ClassCurves['points'];
  /** Of two classes, the positives among the top tenth of the rows, the top two tenths and so on. */
  readonly deciles?: readonly number[];
}

interface Bin {
  readonly lowest: number;
  readonly total: number;
  readonly hits: number;
  readonly rows: number;
}

const BINS = 4000;
const MOST_POINTS = 200;
const GROUPS = 10;
const THRESHOLDS = [0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9];

/**
 * Equal steps of log-odds, from the top down. Counting them needs no sort of the rows, and keeps both tails sharp. No bin
 * spans one of the `thresholds`.
 */
async function binsOf(scored: Table, thresholds: readonly number[]): Promise<Bin[]> {
  const odds = (chance: Sql): Sql => sql`ln((${chance} + 1e-15) / (1 - ${chance} + 1e-15))`;
  const [range] = await scored.select({ span: sql`${odds(sql`max(chance)`)} - ${odds(sql`min(chance)`)}` }).toRows();
  // One expression serves all whole percentages, which is much quicker than a comparison for each.
  const odd = thresholds.filter((threshold) => !THRESHOLDS.includes(threshold));
  const passed = [sql`floor(chance * 100 - 1e-12)`, ...odd.map((threshold) => sql`(chance > ${threshold})::INTEGER`)];
  const bins = Table.fromSql(sql`
    SELECT min(chance) AS lowest, sum(chance * weight) AS total, sum(hit::INTEGER * weight) AS hits, sum(weight) AS rows
    FROM ${scored} WHERE weight > 0
    GROUP BY floor(${odds(sql`chance`)} * ${BINS / (range!.span || 1)}::DOUBLE) + ${sql.join(passed, sql` + `)}
    ORDER BY lowest DESC`);
  const [lowest, total, hits, rows] = await readNumbers(bins, ['lowest', 'total', 'hits', 'rows'].map(sql.id));
  return Array.from(rows!, (count, at) => ({
    lowest: lowest![at]!,
    total: total![at]!,
    hits: rounded(hits![at]!),
    rows: rounded(count),
  }));
}

/** Joins neighbours, and starts a new bin each time that the running total of `size` passes a whole number. */
function merge(bins: readonly Bin[], size: (bin: Bin) => number): Bin[] {
  const merged: Bin[] = [];
  let [covered, lastPlace] = [0, -1];
  for (const bin of bins) {
    const place = Math.floor(covered + size(bin) / 2);
    const open = place === lastPlace ? merged.pop()! : { total: 0, hits: 0, rows: 0 };
    merged.push({ ...bin, total: open.total + bin.total, hits: open.hits + bin.hits, rows: open.rows + bin.rows });
    [covered, lastPlace] = [covered + size(bin), place];
  }
  return merged;
}

/** The positives among this many rows from the top. The bin in which those end counts in proportion, as tied rows must. */
function caughtIn(bins: readonly Bin[], top: number): number {
  let [caught, left] = [0, top];
  for (const { hits, rows } of bins) {
    caught += hits * Math.min(1, Math.max(0, left / rows));
    left -= rows;
  }
  return rounded(caught);
}

function decisionsOf(
  bins: readonly Bin[],
  thresholds: readonly number[],
  all: number,
): Pick<ClassCurves, 'cuts' | 'deciles'> {
  const cuts = thresholds.map((threshold) => {
    const above = bins.filter(({ lowest }) => lowest > threshold);
    const hits = above.reduce((sum, bin) => sum + bin.hits, 0);
    return [threshold, hits, above.reduce((sum, { rows }) => sum + rows, 0) - hits] as const;
  });
  return { cuts, deciles: Array.from({ length: 10 }, (_, at) => caughtIn(bins, (all * (at + 1)) / 10)) };
}

/** Every point is exact. Undefined if all rows belong to the class, or none does. */
export async function classCurves(
  predictions: Table,
  hit: Sql,
  chance: Sql,
  weight: Sql = sql`1`,
  thresholds: readonly number[] = [],
): Promise<ClassCurves | undefined> {
  const bins = await binsOf(predictions.select({ hit, chance: sql`${chance}::DOUBLE`, weight }), thresholds);
  const positives = bins.reduce((sum, { hits }) => sum + hits, 0);
  const negatives = bins.reduce((sum, { rows }) => sum + rows, 0) - positives;
  if (positives === 0 || negatives === 0) return undefined;
  const stretch = ({ hits, rows }: Bin): number => ((hits / positives + (rows - hits) / negatives) / 2) * MOST_POINTS;
  let [truePositives, falsePositives] = [0, 0];
  const points = merge(bins, stretch).map(({ lowest, hits, rows }) => {
    truePositives += hits;
    falsePositives += rows - hits;
    return [lowest, truePositives, falsePositives] as const;
  });
  const calibration = merge(bins, ({ rows }) => (rows / (positives + negatives)) * GROUPS)
    .map(({ total, hits, rows }) => [rounded(total / rows), hits / rows, rows] as const)
    .reverse();
  const decisions = thresholds.length > 0 && decisionsOf(bins, thresholds, positives + negatives);
  return { positives, negatives, points, calibration, ...decisions };
}

export interface ClassDiagnostics {
  /** Beyond a few classes, the rarest stand together in the last place. */
  readonly names: readonly string[];
  /** Rows, or their weight, by actual class, then by predicted class. */
  readonly confusion: readonly (readonly number[])[];
  /** The curves of the positive class, or with more than two classes, of the commonest, each against the rest. */
  readonly curves: readonly (ClassCurves & { readonly name: string })[];
}

const MOST_IN_MATRIX = 12;
const MOST_CURVES = 6;

function ascending(a: number, b: number): number {
  return a - b;
}

export async function diagnoseClasses(
  predictions: Table,
  measure: Measure,
  threshold?: Threshold,
): Promise<ClassDiagnostics> {
  const { labelCol, predictionCol, classes, classValues } = measure;
  const positiveIndex =
    measure.positiveIndex ?? positiveIndexOf({ classes: classes ?? [], classValues }, measure.positiveLabel);
  // The labels that the model lacks come after its classes.
  const actual = sql`coalesce(${classIndex(measure, sql.id(labelCol))}, ${classes?.length ?? 0})`;
  const weight = weightOf(measure);
  const cells = await predictions
    .select({ actual, predicted: classIndex(measure, sql.id(predictionCol)), weight })
    .groupBy('actual', 'predicted')
    .agg({ rows: sql`sum(weight)` })
    .toRows<{ actual: number; predicted: number; rows: number }>();
  const support = new Map<number, number>(classes?.map((_, index) => [index, 0]));
  for (const cell of cells) {
    support.set(cell.actual, (support.get(cell.actual) ?? 0) + cell.rows);
    support.set(cell.predicted, support.get(cell.predicted) ?? 0);
  }
  const commonest = [...support.keys()].sort((a, b) => support.get(b)! - support.get(a)! || a - b);
  const nameOf = (index: number): string => classes?.[index] ?? (classValues ? 'unseen' : String(index));

  const shown = commonest.slice(0, commonest.length > MOST_IN_MATRIX ? MOST_IN_MATRIX - 1 : undefined).sort(ascending);
  const others = commonest.length - shown.length;
  const names = [...shown.map(nameOf), ...(others > 0 ? [`${others} others`] : [])];
  const place = (index: number): number => (shown.includes(index) ? shown.indexOf(index) : shown.length);
  const confusion = names.map(() => names.map(() => 0));
  for (const cell of cells) confusion[place(cell.actual)]![place(cell.predicted)]! += rounded(cell.rows);

  const probabilities = probabilityColumns(measure);
  const curves = [];
  const thresholds =
    commonest.length === 2 ? [...new Set([...THRESHOLDS, threshold?.value ?? 0.5])].sort(ascending) : [];
  for (const index of commonest.length === 2 ? [positiveIndex] : commonest.slice(0, MOST_CURVES).sort(ascending)) {
    const column = probabilities[index];
    const made =
      column && (await classCurves(predictions, sql`${actual} = ${index}`, sql.id(column), weight, thresholds));
    if (made) curves.push({ name: nameOf(index), ...made });
  }
  return { names, confusion, curves };
}
