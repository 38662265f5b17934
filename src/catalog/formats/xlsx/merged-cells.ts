import { type Cell, isBlank, type RecordStream } from '../grid/grid.ts';
import type { Archive } from './archive.ts';
import { columnIndex } from './sheet-records.ts';

const MERGE = /<(?:\w+:)?mergeCell\s[^<>]*?ref=["']([A-Z]+)(\d+):[A-Z]+(\d+)["']/g;
const LONGEST_TAG = 200;

/** For each line on which merged ranges of several rows start: their first columns and last lines. */
export type Merges = ReadonlyMap<number, readonly { readonly index: number; readonly lastLine: number }[]>;

/** A sheet lists its ranges after its rows. A search finds them in a fraction of the time that parsing takes. */
export async function readMerges(archive: Archive, part: string): Promise<Merges> {
  const merges = new Map<number, { index: number; lastLine: number }[]>();
  let text = '';
  for await (const piece of archive.text(part)) {
    text = text.slice(-LONGEST_TAG) + piece;
    if (!text.includes('mergeCell')) continue;
    for (const [, column, first, last] of text.matchAll(MERGE)) {
      const [line, lastLine] = [Number(first), Number(last)];
      if (line < lastLine) merges.set(line, [...(merges.get(line) ?? []), { index: columnIndex(column!), lastLine }]);
    }
  }
  return merges;
}

/** Only the first cell of a merged range holds its value, which belongs to every row that the range spans. */
export async function* fillMerges(records: RecordStream, merges: Merges): RecordStream {
  const open = new Map<number, { value: Cell | undefined; lastLine: number }>();
  for await (const batch of records) {
    yield batch.map((record) => {
      for (const { index, lastLine } of merges.get(record.line) ?? [])
        open.set(index, { value: record.cells[index], lastLine });
      // A row with nothing of its own only makes the row above it taller.
      if (open.size === 0 || isBlank(record)) return record;
      const cells = record.cells.slice();
      for (const [index, { value, lastLine }] of open) {
        if (record.line > lastLine) open.delete(index);
        else if (value) cells[index] = value;
      }
      return { ...record, cells };
    });
  }
}
