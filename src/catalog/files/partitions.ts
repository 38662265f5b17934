import { unescape as percentDecode } from 'node:querystring';
import type { FileEntry } from '../entry/entry.ts';
import type { SourceFile } from './source-file.ts';

const HIVE_NULL = '__HIVE_DEFAULT_PARTITION__';

function foldersOf(path: string): string[] {
  return path.split(/[\\/]/).filter((part) => part !== '' && part !== '.');
}

/** The `key=value` folders above a file, outermost first. */
export function partitionsOf({ origin }: Pick<SourceFile, 'origin'>): Map<string, string | null> {
  const pairs = foldersOf(origin)
    .slice(0, -1)
    .flatMap((folder) => {
      const [, key, value] = /^([^=]+)=(.*)$/s.exec(folder) ?? [];
      return key ? [[percentDecode(key), value === HIVE_NULL || !value ? null : percentDecode(value)] as const] : [];
    });
  return new Map(pairs);
}

/** The keys that become columns. As in Spark, a folder that the entry's own path spells out is not one. */
export function partitionKeys({ projectDir, filepath }: FileEntry, files: readonly SourceFile[]): string[] {
  const spelled = [...foldersOf(projectDir), ...foldersOf(filepath)].filter((folder) => !/[*?[{]/.test(folder));
  const fixed = partitionsOf({ origin: [...spelled, 'file'].join('/') });
  const keys = new Set(files.flatMap((file) => [...partitionsOf(file).keys()]));
  return [...keys].filter((key) => !fixed.has(key));
}
