import { isDeepStrictEqual } from 'node:util';
import { UserError } from '../../errors/user-error.ts';
import { literal, quoteName, quoteText } from '../../table/literal.ts';
import type { Scan } from '../../table/query/relation.ts';
import { column, foldName } from '../../table/schema.ts';
import { rawSql, sql } from '../../table/sql.ts';
import { Table } from '../../table/table.ts';
import { widen } from '../../table/types/common-type.ts';
import { decodeValue } from '../../table/types/stored-type.ts';
import { digest } from '../../values/digest.ts';
import { type FileEntry, forDataSet } from '../entry/entry.ts';
import { partitionsOf } from '../files/partitions.ts';
import type { SourceFile } from '../files/source-file.ts';
import type { Layout, StoredColumn } from '../formats/format.ts';
import { loadFormat } from '../formats/load-format.ts';
import { INFERENCE_VERSION, type InferredSchema, type Sources } from './inferred-schema.ts';
import { parseValue } from './values/format-sql.ts';

/** DuckDB's own column for a file's place in a list. */
const FILE_INDEX = 'file_index';

/** A copy of a file lives only as long as its scan, so the scan of all files holds on to those. */
const copiesOf = new WeakMap<Scan, readonly Scan[]>();

interface Run {
  readonly layout: Layout;
  readonly files: SourceFile[];
}

/** Groups consecutive files with the same layout. DuckDB reads such a group in parallel, with one query plan. */
function runsOf(files: readonly SourceFile[], { layouts, layoutOf }: Sources): Run[] {
  const runs: Run[] = [];
  for (const [index, file] of files.entries()) {
    const [layout, last] = [layouts[layoutOf[index]!]!, runs.at(-1)];
    if (last?.layout === layout && layout.columns.every(({ name }) => foldName(name) !== FILE_INDEX))
      last.files.push(file);
    else runs.push({ layout, files: [file] });
  }
  return runs;
}

function select({ layout, files }: Run, { stored, partitions }: Sources, from: string): string {
  // DuckDB takes a second to plan each SELECT of many thousand columns.
  if (isDeepStrictEqual(layout.columns, stored) && layout.format === 'csv') return from;
  const own = new Map(layout.columns.map((each) => [foldName(each.name), each]));
  const folders = files.map(partitionsOf);
  const value = ({ name, sqlType }: StoredColumn): string => {
    const found = own.get(foldName(name));
    if (found && !found.empty) {
      const held = found.isEncoded ? decodeValue(quoteName(found.name), found.sqlType) : quoteName(found.name);
      return widen(held, found.sqlType, sqlType, name, 'Its type differs between the files. Save them with one type.');
    }
    if (!partitions.includes(name)) return 'NULL';
    const values = folders.map((folder) => folder.get(name) ?? null);
    return values.length === 1 ? literal(values[0]) : `${literal(values)}[${FILE_INDEX}::BIGINT + 1]`;
  };
  return `SELECT ${stored.map((each) => `(${value(each)})::${each.sqlType} AS ${quoteName(each.name)}`).join(', ')} ${from}`;
}

/** Nested in halves, because a chain of a thousand UNIONs is too deep for DuckDB's parser. */
function union(selects: readonly string[]): string {
  const half = Math.floor(selects.length / 2);
  return half === 0 ? selects[0]! : `(${union(selects.slice(0, half))}) UNION ALL (${union(selects.slice(half))})`;
}

/** The stored columns of all files, matched by name. */
export async function openStored(files: readonly SourceFile[], sources: Sources, verify = false): Promise<Table> {
  const [selects, copies]: [string[], Scan[]] = [[], []];
  for (const run of runsOf(files, sources)) {
    const { layout } = run;
    const format = await loadFormat(layout.format);
    const inPlace = format.readInPlace?.(
      run.files.map(({ path }) => path),
      layout,
      verify,
    );
    if (inPlace) selects.push(select(run, sources, inPlace));
    for (const file of inPlace ? [] : run.files) {
      copies.push(await format.copy!(file, layout));
      selects.push(select({ layout, files: [file] }, sources, copies.at(-1)!.query));
    }
  }
  const schema = sources.stored.map(({ name, sqlType }) => column(name, sqlType));
  const scan: Scan = { kind: 'scan', query: union(selects), schema, identity: digest([files, sources]) };
  copiesOf.set(scan, copies);
  return new Table(scan);
}

/** SQL for a stored column, or for a field within it. */
export function valueAt([name, ...fields]: readonly string[]): string {
  return fields.reduce((value, field) => `struct_extract(${value}, ${quoteText(field)})`, quoteName(name!));
}

/** The rows of inspected files, in order and with exactly the inferred schema. Nothing is read until they are needed. */
export function openFiles(entry: FileEntry, files: readonly SourceFile[], inferred: InferredSchema): Table {
  if (inferred.version > INFERENCE_VERSION || inferred.layoutOf.length !== files.length) {
    throw new UserError(
      `data set ${JSON.stringify(entry.name)} was inspected by another version, or has other files now. Run again.`,
    );
  }
  const columns = inferred.schema.map(({ name, sqlType }, index) => {
    const { path, spelling: format } = inferred.fields[index]!;
    const value = format ? parseValue(valueAt(path), format) : `${valueAt(path)}::${sqlType}`;
    return `${value} AS ${quoteName(name)}`;
  });
  const open = async () => {
    const stored = await openStored(files, inferred);
    const { parts } = sql`SELECT ${rawSql(columns.join(', '))} FROM ${stored}`;
    return { kind: 'query', parts, schema: inferred.schema } as const;
  };
  let opened: ReturnType<typeof open> | undefined;
  return new Table({ kind: 'deferred', resolve: () => (opened ??= forDataSet(entry, open)) });
}
