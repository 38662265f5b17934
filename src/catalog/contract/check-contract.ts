import { UserError } from '../../errors/user-error.ts';
import { type Column, isNumeric, requireColumn, type Schema } from '../../table/schema.ts';
import { nameList, rawSql, type Sql, sql } from '../../table/sql.ts';
import { Table } from '../../table/table.ts';
import { type CatalogEntry, forDataSet } from '../entry/entry.ts';
import type { Checks } from '../entry/options.ts';
import { previewTable } from '../preview.ts';
import { checkDeclaredSchema } from './declared-schema.ts';

const EXAMPLE_ROWS = 3;
const EXAMPLE_COLUMNS = 6;

interface RowRule {
  readonly column: string;
  readonly demand: string;
  readonly isBreach: Sql;
}

const rowsText = (count: number): string => `${count} ${count === 1 ? 'row' : 'rows'}`;

function valueFor(column: Column, value: string | number | boolean): Sql {
  // A bound in an integer column must not be rounded, and one in a float column must be.
  const keepsType = isNumeric(column) && typeof value === 'number' && column.sqlType !== 'FLOAT';
  if (keepsType) return sql`${value}`;
  return sql`${String(value)}::${rawSql(column.type === 'string' ? 'VARCHAR' : column.sqlType)}`;
}

function rowRules({ notNull = [], range = {}, allowed = {} }: Checks, schema: Schema): RowRule[] {
  const rule = (name: string, demand: string, isBreach: (value: Sql, column: Column) => Sql): RowRule => {
    const column = requireColumn(schema, name);
    // As everywhere else in a table, NaN is a missing value. With `nullif`, many rules take quadratic time to plan.
    const own = sql.id(name);
    const value =
      column.type === 'double' ? sql`CASE WHEN ${own} IS NULL THEN NULL WHEN NOT isnan(${own}) THEN ${own} END` : own;
    return { column: name, demand, isBreach: isBreach(value, column) };
  };
  return [
    ...notNull.map((name) => rule(name, 'must not be null', (value) => sql`${value} IS NULL`)),
    ...Object.entries(range).flatMap(([name, { min, max }]) => [
      ...(min === undefined
        ? []
        : [rule(name, `must be at least ${min}`, (value, column) => sql`${value} < ${valueFor(column, min)}`)]),
      ...(max === undefined
        ? []
        : [rule(name, `must be at most ${max}`, (value, column) => sql`${value} > ${valueFor(column, max)}`)]),
    ]),
    ...Object.entries(allowed).map(([name, values]) =>
      rule(name, `must be one of ${JSON.stringify(values)}`, (value, column) => {
        return sql`${value} NOT IN (${sql.join(values.map((each) => valueFor(column, each)))})`;
      }),
    ),
  ];
}

async function examples(rows: Table): Promise<string> {
  const preview = await previewTable(rows, EXAMPLE_ROWS);
  return preview.rows.map((row) => `\n    ${JSON.stringify(row).slice(0, 300)}`).join('');
}

async function describeBreach(table: Table, schema: Schema, rule: RowRule, count: number): Promise<string> {
  const shown = new Set([...schema.slice(0, EXAMPLE_COLUMNS - 1).map(({ name }) => name), rule.column]);
  const rows = await examples(table.filter(rule.isBreach).select(...shown));
  return `${JSON.stringify(rule.column)} ${rule.demand}, but fails in ${rowsText(count)}, such as:${rows}`;
}

/** As in SQL, rows with a null in the key repeat nothing. */
async function describeRepeats(table: Table, key: readonly string[]): Promise<string[]> {
  const names = nameList(key);
  const repeats = sql`SELECT ${names}, count(*) AS "(rows)" FROM ${table.dropNulls(...key)} GROUP BY ${names} HAVING count(*) > 1`;
  const [total] = await Table.fromSql(sql`SELECT count(*) AS keys, sum("(rows)") AS n FROM (${repeats})`).toRows();
  if (total!.keys === 0) return [];
  const rows = await examples(Table.fromSql(sql`${repeats} ORDER BY "(rows)" DESC, ${names}`));
  const count = `${total!.keys} ${total!.keys === 1 ? 'value repeats' : 'values repeat'} in ${rowsText(total!.n)}`;
  return [`${key.map((name) => JSON.stringify(name)).join(' with ')} must be unique, but ${count}, such as:${rows}`];
}

/** Whether {@link checkContract} has to read rows. */
export function hasChecks({ contract }: CatalogEntry): boolean {
  return Object.keys(contract.checks ?? {}).length > 0;
}

/** Checks a table against its entry's schema and checks, and reports all breaches at once. */
export async function checkContract(entry: CatalogEntry, table: Table): Promise<void> {
  const schema = await table.schema();
  checkDeclaredSchema(entry, schema);
  if (!hasChecks(entry)) return;
  await forDataSet(entry, async () => {
    const checks = entry.contract.checks!;
    const rules = rowRules(checks, schema);
    const counts = rules.map(
      ({ isBreach }, index) => sql`count(CASE WHEN ${isBreach} THEN 1 END) AS ${sql.id(`r${index}`)}`,
    );
    const [tally] = await Table.fromSql(
      sql`SELECT ${sql.join([sql`count(*) AS n`, ...counts])} FROM ${table}`,
    ).toRows();
    const { minRows = 0, unique = [] } = checks;
    const breaches = tally!.n < minRows ? [`it must have at least ${rowsText(minRows)}, but has ${tally!.n}.`] : [];
    for (const [index, rule] of rules.entries()) {
      if (tally![`r${index}`] > 0) breaches.push(await describeBreach(table, schema, rule, tally![`r${index}`]));
    }
    for (const key of unique) breaches.push(...(await describeRepeats(table, key)));
    if (breaches.length === 0) return;
    const list = breaches.map((breach) => `\n  ${breach}`).join('');
    throw new UserError(
      `its contract is broken (${rowsText(tally!.n)} checked):${list}\nMend the data, or change checks.`,
    );
  });
}
