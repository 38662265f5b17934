import { listNames } from '../../errors/user-error.ts';
import { warn } from '../../errors/warnings.ts';
import { sql } from '../../table/sql.ts';
import { Table } from '../../table/table.ts';
import { streamValues } from '../core/select-values.ts';
import { narrowed } from '../memory/narrowed.ts';
import type { Reader, Texts } from '../memory/readers.ts';
import { isShort, scanColumns } from '../memory/scan.ts';
import { compareTexts } from './category.ts';

/** Hears of one category of the column at `position`. The text is null for the missing values. */
type Tally = (position: number, text: string | null, count: number) => void;

async function tallyInMemory(
  table: Table,
  columns: readonly Reader<Texts>[],
  tally: Tally,
  most: number,
): Promise<void> {
  const counts = columns.map(() => new Map<string | null, { rows: number }>());
  for await (const batch of scanColumns(table, columns)) {
    for (const [position, texts] of batch.entries()) {
      const own = counts[position]!;
      for (const text of texts) (own.get(text) ?? own.set(text, { rows: 0 }).get(text)!).rows++;
    }
  }
  for (const [position, own] of counts.entries())
    if (own.size <= most) for (const [text, { rows }] of own) tally(position, text, rows);
}

/** Counts the rows of each category of all columns in one scan, in no order. It skips a column with over `most`. */
export async function tallyCategories(
  table: Table,
  columns: readonly Reader<Texts>[],
  tally: Tally,
  most = Number.POSITIVE_INFINITY,
): Promise<void> {
  if (columns.length === 0) return;
  if (await isShort(table)) return tallyInMemory(table, columns, tally, most);
  const rows = await narrowed(
    table,
    columns.map(({ column }) => column.name),
  );
  const texts = sql.join(columns.flatMap((reader) => reader.expressions()));
  const counts = Table.fromSql(sql`
    SELECT position, text, count(*) AS count
    FROM (SELECT unnest(range(${columns.length})) AS position, unnest([${texts}]) AS text FROM ${rows})
    GROUP BY position, text
    ${Number.isFinite(most) ? sql`QUALIFY count(*) OVER (PARTITION BY position) <= ${most}` : sql``}`);
  for await (const chunk of streamValues(counts, [sql`position::DOUBLE`, sql`text`, sql`count::DOUBLE`])) {
    const [positions, counted] = [chunk.numbers(0), chunk.numbers(2)];
    for (const [row, text] of chunk.texts(1).entries()) tally(positions[row]!, text, counted[row]!);
  }
}

/** For each column, the rows of each category and of null. */
export async function countCategories(
  table: Table,
  columns: readonly Reader<Texts>[],
  most?: number,
): Promise<Map<string | null, number>[]> {
  const counts = columns.map(() => new Map<string | null, number>());
  await tallyCategories(table, columns, (position, text, count) => counts[position]!.set(text, count), most);
  return counts;
}

const EXAMPLES = 3;

/** The rows of some categories, and the first few of those by name. */
export class Unseen {
  rows = 0;
  examples: string[] = [];

  add(text: string, count: number): void {
    this.rows += count;
    this.examples = [...this.examples, text].sort(compareTexts).slice(0, EXAMPLES);
  }
}

/** Warns of the categories that the fit never saw. `outcome` says what became of their rows. */
export async function warnOfUnseen(
  stageName: string,
  table: Table,
  checks: readonly { readonly texts: Reader<Texts>; isKnown(text: string): boolean }[],
  outcome: string,
): Promise<void> {
  const found = checks.map(() => new Unseen());
  let rowCount = 0;
  const columns = checks.map(({ texts }) => texts);
  await tallyCategories(table, columns, (position, text, count) => {
    if (position === 0) rowCount += count;
    if (text !== null && !checks[position]!.isKnown(text)) found[position]!.add(text, count);
  });
  for (const [position, { rows, examples }] of found.entries()) {
    if (rows === 0) continue;
    warn(
      'unseenCategories',
      `${stageName}: "${columns[position]!.column.name}" has a category that the fit never saw in ${rows} of ${rowCount} ` +
        `rows, such as ${listNames(examples)}. ${outcome}`,
    );
  }
}
