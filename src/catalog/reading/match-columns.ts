import { listNames } from '../../errors/unknown-name.ts';
import { UserError } from '../../errors/user-error.ts';
import { column, foldName } from '../../table/schema.ts';
import { rawSql } from '../../table/sql.ts';
import { Table } from '../../table/table.ts';
import type { SourceFile } from '../files/source-file.ts';
import type { Inspection, Layout, StoredColumn } from '../formats/format.ts';
import { LIMITS, tooManyColumns } from '../limits.ts';

async function commonType(name: string, types: readonly string[]): Promise<string> {
  const conflict = new UserError(`column ${JSON.stringify(name)} has types that do not mix: ${types.join(' and ')}.`);
  const nested = types.filter((type) => ['list', 'struct'].includes(column(name, type).type));
  if (nested.length > 0 && nested.length < types.length) throw conflict;
  const union = Table.fromSql(rawSql(types.map((type) => `SELECT NULL::${type}`).join(' UNION ALL ')));
  const [common] = await union.schema().catch(() => Promise.reject(conflict));
  return common!.sqlType;
}

async function unify(versions: readonly StoredColumn[], warn: Inspection['warn']): Promise<StoredColumn> {
  const { name } = versions[0]!;
  const filled = versions.filter(({ empty }) => !empty);
  const types = [...new Set(filled.map(({ sqlType }) => sqlType))];
  if (types.length <= 1)
    return { ...(filled.find(({ infer }) => infer === 'anything') ?? filled[0] ?? versions[0]!), name };
  const sqlType = await commonType(name, types);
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
export async function matchColumns(
  files: readonly SourceFile[],
  layouts: readonly Layout[],
  warn: Inspection['warn'],
): Promise<StoredColumn[]> {
  const versions = new Map<string, StoredColumn[]>();
  for (const stored of layouts.flatMap(({ columns }) => columns)) {
    const key = foldName(stored.name);
    versions
      .set(key, versions.get(key) ?? [])
      .get(key)!
      .push(stored);
  }
  if (versions.size > LIMITS.columns) throw tooManyColumns(files[0]!.origin);
  if (versions.size === 0) throw new UserError(`${files[0]!.origin} has no records, so its columns are unknown.`);
  const matched: StoredColumn[] = [];
  for (const each of versions.values()) matched.push(await unify(each, warn));
  const lacking = [...layouts.keys()].filter((index) => layouts[index]!.columns.length % versions.size > 0);
  if (lacking.length > 0) {
    const own = new Set(layouts[lacking[0]!]!.columns.map(({ name }) => foldName(name)));
    const absent = listNames(matched.map(({ name }) => name).filter((name) => !own.has(foldName(name))));
    const extent = `${lacking.length} of ${files.length} files lack columns, which are null in their rows`;
    warn('missingColumns', `${extent}. ${files[lacking[0]!]!.origin} lacks ${absent}.`);
  }
  return matched;
}
