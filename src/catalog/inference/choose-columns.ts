import { type DuckDBType, DuckDBTypeId } from '@duckdb/node-api';
import { unknownName } from '../../errors/unknown-name.ts';
import { UserError } from '../../errors/user-error.ts';
import { columnTypes } from '../../table/duckdb/execute.ts';
import { foldName } from '../../table/schema.ts';
import { rawSql } from '../../table/sql.ts';
import { Table } from '../../table/table.ts';
import type { FileOptions } from '../entry/options.ts';
import type { StoredColumn } from '../formats/format.ts';
import { LIMITS, tooManyColumns } from '../limits.ts';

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
    throw unknownName(
      'name in columns',
      name,
      [...all.values()].map((column) => column.name),
    );
  });
}
