import { createReadStream } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { portableRelation } from '../../../table/convert/rows.ts';
import { sql } from '../../../table/sql.ts';
import { Table } from '../../../table/table.ts';
import { withScratchFile } from '../../files/scratch.ts';
import { saveLocally } from '../../save-table.ts';
import { flatValue, writeCsv } from './write-csv.ts';

// Where the semicolon is the list separator, a spreadsheet also starts a cell after one, whatever the quotes.
const FORMULA_START = String.raw`(^|[;\t\r\n])([\s"]*[=+\-@＝＋－＠])`;

/** Writes a CSV for people: a spreadsheet reads it as UTF-8, and takes no text in it for a formula. */
export async function writeSpreadsheetCsv(table: Table, path: string): Promise<void> {
  const portable = new Table(await portableRelation(table.relation));
  const schema = await portable.schema();
  const columns = schema.map((column, index) => {
    const mayBeFormula = ['string', 'binary', 'list', 'struct'].includes(column.type);
    const value = flatValue(column);
    const safe = mayBeFormula ? sql`regexp_replace(${value}::VARCHAR, ${FORMULA_START}, '\1''\2', 'g')` : value;
    return sql`${safe} AS ${sql.id(`c${index}`)}`;
  });
  const names = schema.map(({ name }) => name.replace(new RegExp(FORMULA_START, 'g'), "$1'$2"));
  const header = names.map((name) => (/[",\r\n]/.test(name) ? `"${name.replaceAll('"', '""')}"` : name)).join();
  await withScratchFile(async (rows) => {
    await writeCsv(Table.fromSql(sql`SELECT ${sql.join(columns)} FROM ${portable}`), rows, {
      header: false,
      gzip: false,
    });
    await saveLocally(path, async (draft) => {
      await writeFile(draft, `\uFEFF${header}\n`);
      await writeFile(draft, createReadStream(rows), { flag: 'a' });
    });
  });
}
