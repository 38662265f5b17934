import { UserError } from '../../errors/user-error.ts';
import { type Sql, sql } from '../../table/sql.ts';
import type { Table } from '../../table/table.ts';
import { aggregate } from '../core/select-values.ts';
import { noRows } from '../core/training-data.ts';

/** Of the values that are not missing. All are 0 where there are none. */
export interface Moments {
  readonly count: number;
  readonly min: number;
  readonly max: number;
  readonly mean: number;
  /** The sample standard deviation, which is exactly 0 for a constant. */
  readonly std: number;
}

/** A DOUBLE expression that is null where the value is missing, with its name for messages. */
export interface NamedValue {
  readonly name: string;
  readonly value: Sql;
}

export const NO_VALUES: Moments = { count: 0, min: 0, max: 0, mean: 0, std: 0 };

// A sum of doubles depends on its order, and so on the threads. These sums are of fixed-point integers, which are
// exact. The limit leaves room in 128 bits for 2^32 rows.
const LIMIT = 2 ** 21;
const SUM_BITS = 64;
const SQUARE_BITS = 52;

/** Values are summed as (value - shift) / scale. */
interface Frame {
  readonly shift: number;
  readonly scale: number;
}

type Sums = [rows: number, count: number, min: number, max: number, sum: bigint | null, squares?: bigint | null];

export function refuseInfinite(name: string, { min, max }: Pick<Moments, 'min' | 'max'>): void {
  if (min === -Infinity || max === Infinity) {
    throw new UserError(`"${name}" holds an infinite value. Replace it, or set it to null, before this stage.`);
  }
}

/** The frame in which all values lie near [-1, 1]. A power of two divides without rounding. */
export function frameOf({ min, max }: Pick<Moments, 'min' | 'max'>): Frame {
  const exponent = Math.floor(Math.log2(Math.max(max / 2 - min / 2, Number.MIN_VALUE)));
  return { shift: min / 2 + max / 2, scale: 2 ** Math.min(exponent, 1023) };
}

function sumsOf(value: Sql, frame: Frame | undefined, wantsStd: boolean): Sql[] {
  const framed = frame ? sql`((${value} - ${frame.shift}) / ${frame.scale})` : value;
  const fixed = (term: Sql, bits: number): Sql =>
    sql`sum(CASE WHEN abs(${framed}) <= ${LIMIT} THEN (${term} * ${2 ** bits})::HUGEINT END)`;
  const sums = [sql`count(*)`, sql`count(${value})`, sql`min(${value})`, sql`max(${value})`, fixed(framed, SUM_BITS)];
  return wantsStd ? [...sums, fixed(sql`${framed} * ${framed}`, SQUARE_BITS)] : sums;
}

function fromSums([, count, min, max, sum, squares]: Sums, { shift, scale }: Frame = { shift: 0, scale: 1 }): Moments {
  if (count === 0) return NO_VALUES;
  if (min === max) return { count, min, max, mean: min, std: 0 };
  const total = BigInt(sum ?? 0);
  const spread = ((BigInt(squares ?? 0) * BigInt(count)) << BigInt(2 * SUM_BITS - SQUARE_BITS)) - total * total;
  const variance = Math.max(0, Number(spread)) / 2 ** (2 * SUM_BITS) / (count * (count - 1));
  return {
    count,
    min,
    max,
    mean: shift + scale * (Number(total) / 2 ** SUM_BITS / count),
    std: scale * Math.sqrt(variance),
  };
}

/** Whether the plain sums held every value, with digits to spare. */
function isPrecise({ min, max, mean, std }: Moments, wantsStd: boolean): boolean {
  const magnitude = Math.max(-min, max);
  if (min === max) return true;
  return magnitude <= LIMIT && (wantsStd ? std > 1e-3 * Math.max(1, Math.abs(mean)) : magnitude > 1e-3);
}

/**
 * The same to the last bit in any row order and on any number of threads. It takes one scan, and a second for values
 * that are huge, tiny or nearly constant.
 */
export async function momentsOf(table: Table, values: readonly NamedValue[], wantsStd: boolean): Promise<Moments[]> {
  const first = await aggregate<Sums>(
    table,
    values.map(({ value }) => sumsOf(value, undefined, wantsStd)),
  );
  if (first[0]?.[0] === 0) throw noRows();
  const moments = first.map((sums) => fromSums(sums));
  for (const [index, { name }] of values.entries()) refuseInfinite(name, moments[index]!);
  const again = moments.flatMap((found, index) =>
    isPrecise(found, wantsStd) ? [] : [{ index, frame: frameOf(found) }],
  );
  const second = await aggregate<Sums>(
    table,
    again.map(({ index, frame }) => sumsOf(values[index]!.value, frame, wantsStd)),
  );
  for (const [position, { index, frame }] of again.entries()) moments[index] = fromSums(second[position]!, frame);
  return moments;
}
