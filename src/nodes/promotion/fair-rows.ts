import { UserError } from '../../errors/user-error.ts';
import type { FittedProducts } from '../../models/stored-model.ts';
import { loadTrainingRecord } from '../../models/stored-model.ts';
import type { Store } from '../../store/store.ts';
import { openTable } from '../../store/tables.ts';
import { findColumn } from '../../table/schema.ts';
import { sql } from '../../table/sql.ts';
import { Table } from '../../table/table.ts';
import { areComparable } from '../../table/verbs.ts';

/** Two models cannot be compared fairly. The message finishes the sentence "they cannot be compared, because …". */
export class Incomparable extends UserError {}

/** The rows less those that the model was fitted or tuned on, which its stored predictions list. */
export async function withoutLearned(store: Store, rows: Table, model: FittedProducts): Promise<Table> {
  const { train, val } = model.tables!;
  const { keys } = await loadTrainingRecord(store, model);
  const schema = await rows.schema();
  const shared = keys.filter((key) => {
    const [then, now] = [findColumn(train!.schema, key), findColumn(schema, key)];
    return then && now && areComparable(then, now);
  });
  if (shared.length === 0) {
    throw new Incomparable(`its training rows were told apart by ${keys.join(' + ')}, which today's lack in that type`);
  }
  const isSame = sql.join(
    shared.map((key) => sql`today.${sql.id(key)} IS NOT DISTINCT FROM learned.${sql.id(key)}`),
    sql` AND `,
  );
  let rest = rows;
  for (const learned of model.metadata.params && val ? [train!, val] : [train!]) {
    if (!(await store.objects.isIntact(learned.object))) {
      throw new Incomparable('the list of its training rows is no longer in the store');
    }
    rest = Table.fromSql(
      sql`SELECT * FROM ${rest} today ANTI JOIN ${await openTable(store, learned)} learned ON ${isSame}`,
    );
  }
  return rest;
}
