import { type DuckDBType, DuckDBTypeId } from '@duckdb/node-api';
import { listNames, UserError, unknownName } from '../../errors/user-error.ts';
import { columnTypes } from '../../table/duckdb/execute.ts';
import { column, columnNames, foldName } from '../../table/schema.ts';
import { rawSql } from '../../table/sql.ts';
import { Table } from '../../table/table.ts';
import { commonSqlType } from '../../table/types/common-type.ts';
import type { FileOptions } from '../entry/options.ts';
import type { SourceFile } from '../files/source-file.ts';
import type { Inspection, Layout, StoredColumn } from '../formats/format.ts';
import { LIMITS, tooManyColumns } from '../limits.ts';

function unify(versions: readonly StoredColumn[], warn: Inspection['warn']): StoredColumn {
  const { name } = versions[0]!;
  const units = [...new Set(versions.flatMap(({ durationUnit }) => durationUnit ?? []))];
  if (units.length > 1) {
    throw new UserError(
      `column ${JSON.stringify(name)} counts ${units.join(' or ')} by file. Save its durations with one unit.`,
    );
  }
  const filled = versions.filter(({ empty }) => !empty);
  const types = [...new Set(filled.map(({ sqlType }) => sqlType))];
  if (types.length <= 1)
    return { ...(filled.find(({ infer }) => infer === 'anything') ?? filled[0] ?? versions[0]!), name };
  const nested = types.filter((type) => ['list', 'struct'].includes(column(name, type).type));
  const sqlType = nested.length % types.length === 0 && commonSqlType(types);
  if (!sqlType) {
    throw new UserError(
      `column ${JSON.stringify(name)} has types that do not mix: ${types.join(' and ')}. Save the files with one type.`,
    );
  }
  if (filled.some(({ infer }) => infer)) return { name, sqlType, infer: 'anything' };
  if (new Set(types.map((type) => column(name, type).type)).size > 1) {
    warn(
      'mixedColumn',
      `column ${JSON.stringify(name)} is ${types.join(' or ')} by file, so it is read as ${sqlType}.`,
    );
  }
  return { name, sqlType };
}

/** The columns of all files, matched by name, in the order in which they first appear. */
export function matchColumns(
  files: readonly SourceFile[],
  layouts: readonly Layout[],
  warn: Inspection['warn'],
): StoredColumn[] {
  const versions = new Map<string, StoredColumn[]>();
  for (const [index, { columns }] of layouts.entries()) {
    for (const stored of columns) {
      const earlier = versions.get(foldName(stored.name)) ?? [];
      const [first = stored] = earlier;
      if (first.name !== stored.name) {
        const other = files[layouts.findIndex((layout) => layout.columns.includes(first))]!;
        throw new UserError(
          `${other.origin} has a column ${JSON.stringify(first.name)} where ${files[index]!.origin} has ` +
            `${JSON.stringify(stored.name)}. Spell them alike if they are one column, or else rename one.`,
        );
      }
      earlier.push(stored);
      versions.set(foldName(stored.name), earlier);
    }
  }
  if (versions.size > LIMITS.columns) throw tooManyColumns(files[0]!.origin);
  if (versions.size === 0) throw new UserError(`${files[0]!.origin} has no records, so its columns are unknown.`);
  const matched = [...versions.values()].map((each) => unify(each, warn));
  const lacking = [...layouts.keys()].filter((index) => layouts[index]!.columns.length % versions.size > 0);
  if (lacking.length > 0) {
    const own = new Set(layouts[lacking[0]!]!.columns.map(({ name }) => foldName(name)));
    const absent = listNames(columnNames(matched).filter((name) => !own.has(foldName(name))));
    const extent = `${lacking.length} of ${files.length} files lack columns, which are null in their rows`;
    warn('missingColumns', `${extent}. ${files[lacking[0]!]!.origin} lacks ${absent}.`);
  }
  return matched;
}

export interface ChosenColumn extends StoredColumn {
  readonly path: readonly string[];
}

function leavesOf(path: readonly string[], type: DuckDBType, infer: StoredColumn['infer']): ChosenColumn[] {
  if (type.typeId === DuckDBTypeId.STRUCT) {
    return type.entryNames.flatMap((name, index) => leavesOf([...path, name], type.entryTypes[index]!, infer));
  }
  const sqlType = type.toString();
  return [{ name: path.join('.'), path, sqlType, ...(infer && sqlType === 'VARCHAR' && { infer }) }];
}

async function flattenColumn({ name, sqlType }: StoredColumn, infer: StoredColumn['infer']): Promise<ChosenColumn[]> {
  const [type] = await columnTypes(Table.fromSql(rawSql(`SELECT NULL::${sqlType}`)).relation);
  return leavesOf([name], type!, infer);
}

export interface Choice extends Pick<FileOptions, 'flatten' | 'columns'> {
  /** How the texts inside structs are read. */
  readonly infer: StoredColumn['infer'];
  /** Names that may be absent, as the label is from a batch to predict. */
  readonly optional: ReadonlySet<string>;
}

/** Applies the options `flatten` and `columns`. */
export async function chooseColumns(stored: readonly StoredColumn[], choice: Choice): Promise<ChosenColumn[]> {
  const { flatten = false, columns, infer, optional } = choice;
  const isStruct = ({ sqlType }: StoredColumn): boolean => /^STRUCT\(.*\)$/s.test(sqlType);
  const structs = stored.filter((column) => isStruct(column) || column.empty).map(({ name }) => name);
  const unknown = Array.isArray(flatten) ? flatten.find((name) => !structs.includes(name)) : undefined;
  if (unknown !== undefined && optional.size === 0) throw unknownName('struct column in flatten', unknown, structs);
  const all = new Map<string, ChosenColumn>();
  for (const column of stored) {
    const isFlattened = isStruct(column) && (Array.isArray(flatten) ? flatten.includes(column.name) : flatten);
    for (const leaf of isFlattened ? await flattenColumn(column, infer) : [{ ...column, path: [column.name] }]) {
      if (all.has(foldName(leaf.name))) {
        throw new UserError(
          `flatten gives two columns named ${JSON.stringify(leaf.name)}. List only the others in it.`,
        );
      }
      all.set(foldName(leaf.name), leaf);
    }
  }
  if (all.size > LIMITS.columns) throw tooManyColumns('the flattened table');
  if (!columns) return [...all.values()];
  return [...new Set(columns)].flatMap((name) => {
    const found = all.get(foldName(name));
    if (found?.name === name) return [found];
    if (optional.has(name)) return [];
    throw unknownName('name in columns', name, columnNames([...all.values()]));
  });
}
