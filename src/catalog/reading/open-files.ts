import { UserError } from '../../errors/user-error.ts';
import { literal, quoteName, quoteText } from '../../table/literal.ts';
import { foldName } from '../../table/schema.ts';
import { rawSql, type Sql, sql } from '../../table/sql.ts';
import { Table } from '../../table/table.ts';
import type { FileEntry } from '../entry/entry.ts';
import { partitionsOf } from '../files/partitions.ts';
import type { SourceFile } from '../files/source-file.ts';
import { loadFormat } from '../formats/load-format.ts';
import { forDataSet } from '../in-data-set.ts';
import { parseSpelling } from '../values/spelling-sql.ts';
import { READING_VERSION, type Reading, type Sources } from './reading.ts';

/** SQL for a stored column, or for a field within it. */
export function valueAt([name, ...fields]: readonly string[]): string {
  return fields.reduce((value, field) => `struct_extract(${value}, ${quoteText(field)})`, quoteName(name!));
}

async function selectStored(file: SourceFile, sources: Sources, index: number, verify: boolean): Promise<Sql> {
  const layout = sources.layouts[sources.layoutOf[index]!]!;
  const scan = await (await loadFormat(layout.format)).scan(file, layout, verify);
  const own = new Map(layout.columns.map((column) => [foldName(column.name), column]));
  const partitions = partitionsOf(file);
  const columns = sources.stored.map(({ name, sqlType }) => {
    const column = own.get(foldName(name));
    const partition = sources.partitions.includes(name) ? partitions.get(name) : undefined;
    const value = column && !column.empty ? quoteName(column.name) : literal(partition ?? null);
    return `(${value})::${sqlType} AS ${quoteName(name)}`;
  });
  return sql`SELECT ${rawSql(columns.join(', '))} FROM ${new Table(scan)}`;
}

/** The stored columns of all files, matched by name. */
export async function openStored(files: readonly SourceFile[], sources: Sources, verify = false): Promise<Table> {
  const selects: Sql[] = [];
  for (const [index, file] of files.entries()) selects.push(await selectStored(file, sources, index, verify));
  return Table.fromSql(sql.join(selects, sql` UNION ALL `));
}

/** The rows of inspected files, in order and with exactly the reading's schema. Nothing is read until they are needed. */
export function openFiles(entry: FileEntry, files: readonly SourceFile[], reading: Reading): Table {
  if (reading.version !== READING_VERSION || reading.layoutOf.length !== files.length) {
    throw new UserError(
      `data set ${JSON.stringify(entry.name)} was inspected by another version, or has other files now. Run again.`,
    );
  }
  const columns = reading.schema.map(({ name, sqlType }, index) => {
    const { path, spelling } = reading.fields[index]!;
    const value = spelling ? parseSpelling(valueAt(path), spelling) : `${valueAt(path)}::${sqlType}`;
    return `${value} AS ${quoteName(name)}`;
  });
  const open = async () => {
    const stored = await openStored(files, reading);
    return Table.fromSql(sql`SELECT ${rawSql(columns.join(', '))} FROM ${stored}`).relation;
  };
  let opened: ReturnType<typeof open> | undefined;
  return new Table({ kind: 'deferred', resolve: () => (opened ??= forDataSet(entry, open)) });
}
