import { type Sql, sql } from '../../table/sql.ts';
import type { Table } from '../../table/table.ts';
import { param } from '../core/param.ts';
import { aggregate } from '../core/select-values.ts';
import { noRows } from '../core/training-data.ts';

export const relativeError = param
  .number('The error that a quantile may have. It changes nothing, because quantiles are exact.', { min: 0, max: 1 })
  .default(0.001);

/** As in Spark, the quantile q of n values is the one of rank ⌈qn⌉. A value that is always null has none. */
export async function quantilesOf(
  table: Table,
  requests: readonly { value: Sql; probabilities: readonly number[] }[],
): Promise<(number[] | undefined)[]> {
  const results = await aggregate<[number, number[] | null]>(
    table,
    requests.map(({ value, probabilities }) => [
      sql`count(*)`,
      sql`quantile_disc(${value}, ${probabilities}::DOUBLE[])`,
    ]),
  );
  if (results[0]?.[0] === 0) throw noRows();
  // Adding zero turns -0 into 0, which sort as equals.
  return results.map(([, quantiles]) => quantiles?.map((quantile) => quantile + 0));
}
