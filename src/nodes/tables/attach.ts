import { UserError } from '../../errors/user-error.ts';
import type { FeatureStep } from '../../pipeline/definition.ts';
import { type Column, columnNames, requireColumn, type Schema } from '../../table/schema.ts';
import { nameList, rawSql, type Sql, sql } from '../../table/sql.ts';
import { Table } from '../../table/table.ts';
import { comparable, instantOf } from '../../table/time.ts';
import { uniqueColumns } from './feature.ts';
import { findsRow } from './repeated-keys.ts';

/** A feature or label to be joined. Its table is sorted by its keys, which do not repeat. */
export interface Attachment {
  readonly spec: FeatureStep;
  readonly table: Table;
  readonly schema: Schema;
}

/** An attachment with the columns of the target rows. */
interface Pairing extends Attachment {
  readonly target: Schema;
}

export function valueColumns(spec: FeatureStep, schema: Schema): string[] {
  return columnNames(schema).filter((name) => !uniqueColumns(spec).includes(name));
}

function qualified(alias: string, name: string): Sql {
  return sql`${rawSql(alias)}.${sql.id(name)}`;
}

/** A column of the target and one of the attachment, each with its value. */
function sides({ target, schema }: Pairing, alias: string, targetName: string, name: string): [Column, Sql][] {
  return [
    [requireColumn(target, targetName), qualified('t', targetName)],
    [requireColumn(schema, name), qualified(alias, name)],
  ];
}

function keysMatch(attachment: Pairing, alias: string): Sql[] {
  return attachment.spec.joinKeys.map((key) => sql.join(comparable(...sides(attachment, alias, key, key)), sql` = `));
}

function times(attachment: Pairing, alias: string): [Column, Sql][] {
  const { time, targetTime = time } = attachment.spec.asOf!;
  return sides(attachment, alias, targetTime, time);
}

function joinClause(attachment: Pairing, alias: string): Sql {
  const { spec, table } = attachment;
  const conditions = keysMatch(attachment, alias);
  if (spec.asOf)
    conditions.push(sql.join(comparable(...times(attachment, alias)), spec.asOf.strict ? sql` > ` : sql` >= `));
  return sql`${spec.asOf ? sql`ASOF` : sql``} LEFT JOIN ${table} ${rawSql(alias)} ON ${sql.join(conditions, sql` AND `)}`;
}

/** Whether the joined row is a real and recent enough one. */
function isMatch(attachment: Pairing, alias: string): Sql {
  const { spec } = attachment;
  if (spec.asOf?.maxAge === undefined) return sql`${qualified(alias, uniqueColumns(spec)[0]!)} IS NOT NULL`;
  const [row, record] = times(attachment, alias).map((side) => instantOf(...side));
  return sql`${record} >= ${row} - ${spec.asOf.maxAge}::INTERVAL`;
}

/** The target's rows in their order, with the values of these attachments looked up by key. */
export function lookUp(target: Table, attachments: readonly Attachment[]): Table {
  if (attachments.length === 0) return target;
  return target.withSchema((schema) =>
    lookUpQuery(
      target,
      attachments.map((attachment) => ({ ...attachment, target: schema })),
    ),
  );
}

function lookUpQuery(target: Table, attachments: readonly Pairing[]): Table {
  const values = attachments.flatMap((attachment, index) =>
    valueColumns(attachment.spec, attachment.schema).map((name) => {
      const value = qualified(`f${index}`, name);
      if (attachment.spec.asOf?.maxAge === undefined) return value;
      return sql`CASE WHEN ${isMatch(attachment, `f${index}`)} THEN ${value} END AS ${sql.id(name)}`;
    }),
  );
  const joins = attachments.map((attachment, index) => joinClause(attachment, `f${index}`));
  return Table.fromSql(sql`
    SELECT t.* EXCLUDE ("#row"), ${sql.join(values)}
    FROM (SELECT *, row_number() OVER () AS "#row" FROM ${target}) t ${sql.join(joins, sql` `)}
    ORDER BY t."#row"`);
}

/** Keys that do not repeat may still meet one row twice, once they are compared as instants. */
export function repeatedByJoin({ joinKeys }: FeatureStep): UserError {
  return new UserError(
    `two rows have the same ${joinKeys.join(' + ')} once their times are read in the run's zone, as 02:00 and 03:00 do ` +
      'when the clocks go forward. Filter out the time that the clocks skip, or give the times a zone.',
  );
}

async function countMatches(target: Table, rowCount: number, attachment: Pairing): Promise<number> {
  const counts = sql`count(*) AS joined, count(*) FILTER (${isMatch(attachment, 'f')}) AS matches`;
  const [row] = await Table.fromSql(sql`SELECT ${counts} FROM ${target} t ${joinClause(attachment, 'f')}`).toRows();
  if (row!.joined !== rowCount) throw repeatedByJoin(attachment.spec);
  return row!.matches;
}

/** Of the attachments that prove to have the target's keys one for one, the rows within the target's range of keys. */
async function align(
  target: Table,
  keys: readonly string[],
  attachments: readonly Pairing[],
): Promise<Map<Pairing, Table>> {
  const candidates = attachments.filter(
    ({ spec }) =>
      !spec.asOf && spec.joinKeys.length === keys.length && keys.every((key, index) => key === spec.joinKeys[index]),
  );
  if (candidates.length === 0) return new Map();
  const lead = sql.id(keys[0]!);
  const [range] = await target.select({ low: sql`min(${lead})::VARCHAR`, high: sql`max(${lead})::VARCHAR` }).toRows();
  const slices = candidates.map((attachment): [Pairing, Table] => {
    const type = rawSql(requireColumn(attachment.schema, keys[0]!).sqlType);
    const [low, high] = [range!.low, range!.high].map((text) => sql`TRY_CAST(${text} AS ${type})`);
    return [attachment, attachment.table.filter(sql`${lead} BETWEEN ${low} AND ${high}`)];
  });
  const differ = (some: typeof slices): Promise<boolean> => {
    const joins = some.map(([, slice], index) => sql`POSITIONAL JOIN ${slice.select(...keys)} ${rawSql(`f${index}`)}`);
    const same = some.flatMap(([attachment], index) => keysMatch(attachment, `f${index}`));
    return findsRow(sql`
      SELECT 1 FROM ${target.select(...keys)} t ${sql.join(joins, sql` `)}
      WHERE (${sql.join(same, sql` AND `)}) IS NOT TRUE`);
  };
  // Together first, which reads the target's keys only once.
  const aligned = new Map(slices);
  if (await differ(slices))
    for (const slice of slices) if (slices.length === 1 || (await differ([slice]))) aligned.delete(slice[0]);
  return aligned;
}

/**
 * Left-joins attachments to a stored target that is sorted by `keys`, keeping its rows and their order, and counts the
 * rows that each one matches. An attachment with the very same keys joins by position, with no hash table and no sort.
 */
export async function attach(
  target: Table,
  keys: readonly string[],
  attachments: readonly Attachment[],
): Promise<{ table: Table; matches: number[] }> {
  const rowCount = await target.count();
  const matches: number[] = [];
  const byKey: Attachment[] = [];
  const byPosition: Sql[] = [];
  const targetSchema = await target.schema();
  const pairings = attachments.map((each) => ({ ...each, target: targetSchema }));
  const slices = await align(target, keys, pairings);
  for (const attachment of pairings) {
    const { spec, schema } = attachment;
    const aligned = slices.get(attachment);
    if (aligned) byPosition.push(sql`POSITIONAL JOIN ${aligned.select(...valueColumns(spec, schema))}`);
    else byKey.push(attachment);
    matches.push(aligned ? rowCount : await countMatches(target, rowCount, attachment));
  }
  const columns = [
    ...columnNames(targetSchema),
    ...attachments.flatMap(({ spec, schema }) => valueColumns(spec, schema)),
  ];
  const joined = sql`SELECT ${nameList(columns)} FROM ${lookUp(target, byKey)} ${sql.join(byPosition, sql` `)}`;
  return { table: Table.fromSql(joined), matches };
}
