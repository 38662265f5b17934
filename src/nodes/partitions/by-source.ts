import type { FileEntry } from '../../catalog/index.ts';
import type { Source } from '../../pipeline/plan.ts';
import type { Session } from '../../pipeline/session.ts';
import { catalogEntry, folderValues, sourceOf } from '../../pipeline/sources.ts';

const known = new WeakMap<Source, number[][]>();

/** For each partition of a source, the indexes of its files: those of one Hive folder, or else each file alone. */
export function filesByPartition(source: Source): number[][] {
  if (!known.has(source)) {
    const { files, reading } = source;
    const groups = new Map<string | number, number[]>();
    for (const [index, file] of files.entries()) {
      const name = reading.partitions.length > 0 ? JSON.stringify(folderValues(file, reading)) : index;
      groups.set(name, [...(groups.get(name) ?? []), index]);
    }
    known.set(source, [...groups.values()]);
  }
  return known.get(source)!;
}

/** The run as if a source had only one partition's files, so that no other file reaches that partition's key. */
export function narrowSource(session: Session, name: string, part: number): Session {
  const source = session.sources[name]!;
  const indexes = filesByPartition(source)[part]!;
  const { layouts, layoutOf } = source.reading;
  const used = [...new Set(indexes.map((index) => layoutOf[index]!))];
  const reading = {
    ...source.reading,
    layouts: used.map((layout) => layouts[layout]!),
    layoutOf: indexes.map((index) => used.indexOf(layoutOf[index]!)),
  };
  const files = indexes.map((index) => source.files[index]!);
  const narrowed = sourceOf(catalogEntry(session, name) as FileEntry, files, reading);
  return { ...session, sources: { ...session.sources, [name]: narrowed } };
}
