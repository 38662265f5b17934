import { UserError } from '../../errors/user-error.ts';
import { quoteName, quoteText } from '../../table/literal.ts';

import { rawSql, sql } from '../../table/sql.ts';
import { Table } from '../../table/table.ts';
import type { FileEntry } from '../entry/entry.ts';

import type { SourceFile } from '../files/source-file.ts';

import { forDataSet } from '../in-data-set.ts';
import { openStored } from './open-stored.ts';
import { type InferredSchema, READING_VERSION } from './reading.ts';
import { parseSpelling } from './values/spelling-sql.ts';

/** SQL for a stored column, or for a field within it. */
export function valueAt([name, ...fields]: readonly string[]): string {
  return fields.reduce((value, field) => `struct_extract(${value}, ${quoteText(field)})`, quoteName(name!));
}

/** The rows of inspected files, in order and with exactly the reading's schema. Nothing is read until they are needed. */
export function openFiles(entry: FileEntry, files: readonly SourceFile[], reading: InferredSchema): Table {
  if (reading.version > READING_VERSION || reading.layoutOf.length !== files.length) {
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
    const { parts } = sql`SELECT ${rawSql(columns.join(', '))} FROM ${stored}`;
    return { kind: 'query', parts, schema: reading.schema } as const;
  };
  let opened: ReturnType<typeof open> | undefined;
  return new Table({ kind: 'deferred', resolve: () => (opened ??= forDataSet(entry, open)) });
}
