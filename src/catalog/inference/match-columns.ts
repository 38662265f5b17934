import { listNames } from '../../errors/unknown-name.ts';
import { UserError } from '../../errors/user-error.ts';
import { column, foldName } from '../../table/schema.ts';
import { commonSqlType } from '../../table/types/common-type.ts';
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
    const absent = listNames(matched.map(({ name }) => name).filter((name) => !own.has(foldName(name))));
    const extent = `${lacking.length} of ${files.length} files lack columns, which are null in their rows`;
    warn('missingColumns', `${extent}. ${files[lacking[0]!]!.origin} lacks ${absent}.`);
  }
  return matched;
}
