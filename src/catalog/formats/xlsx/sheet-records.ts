import { beyondSize, LIMITS, tooManyColumns } from '../../limits.ts';
import type { Cell, GridRecord } from '../grid/grid.ts';
import type { Archive } from './archive.ts';
import { numberText } from './number-cells.ts';
import { RichText, type Workbook } from './workbook.ts';

export function columnIndex(reference: string): number {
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
