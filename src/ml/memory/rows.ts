import { randomUUID } from 'node:crypto';
import { materialized } from '../../table/computed.ts';
import { resolveRelation, type Scan } from '../../table/query/relation.ts';
import { hasFixedOrder } from '../../table/query/row-order.ts';
import { sql } from '../../table/sql.ts';
import { Table } from '../../table/table.ts';
import { denseItem } from '../../table/vector.ts';
import { digest } from '../../values/digest.ts';
import { derivationOf, derive } from './derived.ts';
import { byPosition, isByPosition } from './narrowed.ts';
import { asSelection } from './scan.ts';

/** Changes the rows below the derived columns, which keep their formulas that way. */
async function belowDerived(table: Table, change: (rows: Table) => Promise<Table>): Promise<Table> {
  const derivation = await derivationOf(table);
  const columns = [...(derivation?.columns.values() ?? [])];
  if (!derivation || columns.some(({ value }) => value && isByPosition(value))) return change(table);
  return derive(await belowDerived(derivation.input, change), columns);
}

/** The same rows, in one order at every reading. */
export async function withFixedOrder(table: Table): Promise<Table> {
  if (await hasFixedOrder(table.relation)) return table;
  return belowDerived(table, async (rows) => {
    const scan = (await resolveRelation((await materialized(rows)).relation)) as Scan;
    return new Table({ ...scan, schema: await rows.schema(), identity: randomUUID(), isStored: true, holds: scan });
  });
}

/** The rows at these rising positions in a table of fixed order. */
export function pickRows(table: Table, positions: Int32Array): Table {
  const marks = new Float64Array((positions.at(-1) ?? -1) + 1);
  for (const position of positions) marks[position] = 1;
  // A row beyond the marks gets NaN.
  const isPicked = sql`${denseItem(
    byPosition([marks], () => digest(positions)),
    0,
  )} = 1`;
  return table.withSchema(() =>
    belowDerived(table, async (whole) => {
      const { parts } = sql`SELECT * FROM ${whole} QUALIFY ${isPicked}`;
      const picked = new Table({ kind: 'query', parts, schema: await whole.schema(), rowWise: 'adds' });
      return asSelection(picked, { whole, positions });
    }),
  );
}
