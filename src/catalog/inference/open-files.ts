import { isDeepStrictEqual } from 'node:util';
import { UserError } from '../../errors/user-error.ts';
import { literal, quoteName, quoteText } from '../../table/literal.ts';
import type { Scan } from '../../table/query/relation.ts';
import { type Column, column, columnNames, foldName, type Schema } from '../../table/schema.ts';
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

async function scanStored(files: readonly SourceFile[], sources: Sources, verify: boolean) {
  const [parts, copies]: [[Run, from: string][], Scan[]] = [[], []];
  for (const run of runsOf(files, sources)) {
    const { layout } = run;
    const format = await loadFormat(layout.format);
    const inPlace = format.readInPlace?.(
      run.files.map(({ path }) => path),
      layout,
      verify,
    );
    if (inPlace) parts.push([run, inPlace]);
    for (const file of inPlace ? [] : run.files) {
      copies.push(await format.copy!(file, layout));
      parts.push([{ layout, files: [file] }, copies.at(-1)!.query]);
    }
  }
  const queryFor = (columns: readonly { readonly name: string }[]): string => {
    const names = new Set(columnNames(columns));
    const stored = sources.stored.filter(({ name }) => names.has(name));
    return union(parts.map(([run, from]) => select(run, { ...sources, stored }, from)));
  };
  // A copy of a file lives only as long as its scan.
  return { kind: 'scan', queryFor, holds: copies, identity: digest([files, sources]) } as const;
}

/** The stored columns of all files, matched by name. */
export async function openStored(files: readonly SourceFile[], sources: Sources, verify = false): Promise<Table> {
  const scan = await scanStored(files, sources, verify);
  const schema = sources.stored.map(({ name, sqlType }) => column(name, sqlType));
  return new Table({ ...scan, query: scan.queryFor(schema), schema });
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
  const { schema } = inferred;
  const fields = new Map(schema.map(({ name }, index) => [name, inferred.fields[index]!]));
  const typed = ({ name, sqlType }: Column): string => {
    const { path, spelling: format } = fields.get(name)!;
    return `${format ? parseValue(valueAt(path), format) : `${valueAt(path)}::${sqlType}`} AS ${quoteName(name)}`;
  };
  const open = async (): Promise<Scan> => {
    const stored = await scanStored(files, inferred, false);
    const queryFor = (columns: Schema): string => {
      const read = columns.map(({ name }) => ({ name: fields.get(name)!.path[0]! }));
      return `SELECT ${columns.map(typed).join(', ')} FROM (${stored.queryFor(read)})`;
    };
    const query = queryFor(schema);
    return { ...stored, query, queryFor, schema, identity: digest([stored.identity, schema, inferred.fields]) };
  };
  let opened: ReturnType<typeof open> | undefined;
  return new Table({ kind: 'deferred', resolve: () => (opened ??= forDataSet(entry, open)) });
}
