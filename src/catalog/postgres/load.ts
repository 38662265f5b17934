import type pg from 'pg';
import { UserError } from '../../errors/user-error.ts';
import { selectFrom } from '../../table/convert/rows.ts';
import { quoteName } from '../../table/literal.ts';
import { column, columnNames, foldName, type Schema } from '../../table/schema.ts';
import { Table } from '../../table/table.ts';
import { sqlTypeOfDeclared } from '../contract/declared-schema.ts';
import { optionFor } from '../entry/options.ts';
import type { Cell } from '../formats/grid/grid.ts';
import { scanCells } from '../formats/grid/scan-cells.ts';
import { inTransaction, type PostgresEntry, tableName } from './connection.ts';
import { duckdbTypeOf, parsed } from './types.ts';

const CELLS_PER_FETCH = 100_000;
const MOST_ROWS_PER_FETCH = 5000;

function source({ options }: PostgresEntry): string {
  return options.query ? `(\n${options.query.replace(/;\s*$/, '')}\n) AS source` : tableName(options);
}

/** The extended protocol takes one statement only, with its values apart from it. */
function run(client: pg.Client, text: string, { options }: PostgresEntry): Promise<pg.QueryResult> {
  const query = { text, values: [...(options.params ?? [])], queryMode: 'extended' };
  return client.query(query);
}

async function describe(client: pg.Client, entry: PostgresEntry): Promise<Schema> {
  const { fields } = await run(client, `SELECT * FROM ${source(entry)} LIMIT 0`, entry);
  const names = fields.map(({ name }) => foldName(name));
  const twin = names.find((name, index) => names.indexOf(name) !== index);
  if (twin) throw new UserError(`the query gives two columns named ${JSON.stringify(twin)}. Rename one with AS.`);
  return fields.map(({ name, dataTypeID, dataTypeModifier }) => {
    const declared = optionFor(entry.schema, name) ?? '';
    const asked = /^(string|double|decimal)/.test(declared) ? sqlTypeOfDeclared(declared) : undefined;
    return column(name, asked ?? duckdbTypeOf(dataTypeID, dataTypeModifier));
  });
}

async function* fetchRows(client: pg.Client, columnCount: number): AsyncGenerator<Cell[][]> {
  const count = Math.min(MOST_ROWS_PER_FETCH, Math.ceil(CELLS_PER_FETCH / columnCount));
  for (;;) {
    const { rows } = await client.query({ text: `FETCH ${count} FROM cairnml_rows`, rowMode: 'array' });
    if (rows.length === 0) return;
    yield rows;
  }
}

export function describePostgres(entry: PostgresEntry): Promise<Schema> {
  return inTransaction(entry, 'READ ONLY', (client) => describe(client, entry));
}

/** Streams the rows through a cursor to a scratch file, so that they need not fit in memory. */
export function loadPostgres(entry: PostgresEntry): Promise<Table> {
  return inTransaction(entry, 'READ ONLY', async (client) => {
    const schema = await describe(client, entry);
    const values = schema.map(({ name, type }) =>
      type === 'list' ? `to_json(${quoteName(name)}::text[])` : quoteName(name),
    );
    // A cursor is planned for its first rows unless told otherwise.
    await client.query('SET LOCAL cursor_tuple_fraction = 1');
    await run(
      client,
      `DECLARE cairnml_rows NO SCROLL CURSOR FOR SELECT ${values.join(', ')} FROM ${source(entry)}`,
      entry,
    );
    const texts = await scanCells(fetchRows(client, schema.length), columnNames(schema));
    return new Table(
      selectFrom(
        texts,
        schema.map((each) => ({ name: each.name, value: parsed(each, entry.name) })),
      ),
    );
  });
}
