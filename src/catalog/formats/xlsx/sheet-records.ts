import { beyondSize, LIMITS, tooManyColumns } from '../../limits.ts';
import { type Cell, type GridRecord, isBlank, type RecordStream } from '../grid/grid.ts';
import type { Archive } from './archive.ts';
import { numberText } from './number-cells.ts';
import { RichText, type Workbook } from './workbook.ts';

function columnIndex(reference: string): number {
  const letters = reference.replace(/\d+$/, '').toUpperCase();
  return [...letters].reduce((index, letter) => index * 26 + letter.charCodeAt(0) - 64, 0) - 1;
}

export interface CellListener {
  /** Hears of each cell that holds an error, or a formula without its result. */
  onLost(reference: string): void;
  /** Hears of each cell that is stored as a number. */
  onNumber(line: number, index: number): void;
}

/** A sheet's rows as texts. */
export async function* sheetRecords(
  archive: Archive,
  { texts, styles, countsFrom1904 }: Workbook,
  part: string,
  listener?: CellListener,
): AsyncGenerator<GridRecord[]> {
  const records: GridRecord[] = [];
  const rich = new RichText();
  // Sparse, because one cell in the last column must not cost a full row.
  let cells: Cell[] = [];
  let cell: Readonly<Record<string, string>> = {};
  let [line, index, rowLength, stored, isFormula] = [0, -1, 0, '', false];

  function value(): string {
    const { t: type = 'n', s: style = '0', r: reference = '' } = cell;
    if (type === 'inlineStr') return rich.take();
    if (type === 'e' || (isFormula && stored === '' && type !== 'str')) listener?.onLost(reference);
    if (type === 'e' || stored === '') return '';
    if (type === 's') return texts[Number(stored)] ?? '';
    if (type === 'b') return String(stored === '1' || stored === 'true');
    if (type !== 'n') return stored;
    listener?.onNumber(line, index);
    return numberText(stored, styles[Number(style)] ?? 'plain', countsFrom1904);
  }

  function open(tag: string, attributes: Readonly<Record<string, string>>): void {
    if (tag === 'row') [line, index, rowLength, cells] = [Number(attributes.r ?? line + 1), -1, 0, []];
    else if (tag === 'c')
      [cell, index, stored, isFormula] = [attributes, attributes.r ? columnIndex(attributes.r) : index + 1, '', false];
    else if (tag === 'f') isFormula = true;
    else rich.open(tag);
  }

  function close(tag: string, text: string): void {
    if (tag === 'v') stored = text;
    else if (tag === 'row') records.push({ line, cells });
    else if (tag === 'c') keep(value());
    else rich.close(tag, text);
  }

  function keep(text: string): void {
    if (text === '') return;
    if (index >= LIMITS.columns) throw tooManyColumns(archive.origin);
    rowLength += text.length;
    if (rowLength > LIMITS.lineBytes)
      throw beyondSize(`${archive.origin}:${line}`, LIMITS.lineBytes, 'Shorten the row.');
    cells[index] = text;
  }

  for await (const _ of archive.walk(part, { open, close })) yield records.splice(0);
}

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
