import { UserError } from '../../../errors/user-error.ts';
import type { FileOptions } from '../../entry/options.ts';
import type { Inspection } from '../format.ts';
import { type Totals, TotalsFinder } from './find-totals.ts';
import { type Cell, type Grid, type GridRecord, isBlank, isComment, isFilled, type RecordStream } from './grid.ts';
import { nameUsedColumns } from './place-grid.ts';

type Skipped = 'blank rows' | 'comments' | 'repeats of the header';
type OnSkip = (what: Skipped, line: number) => void;

function faultOf({ cells, fault }: GridRecord, { names, leastCells }: Grid): string | undefined {
  if (fault) return `${fault}. Inside quotes, write a quote twice, or set quote: "" if quotes are plain text`;
  const found = `it has ${cells.length} ${cells.length === 1 ? 'cell' : 'cells'}, but the table has ${names.length} columns`;
  if (cells.length < leastCells) return `${found}. Mend it, or set padShortRows: true, or skipFooter for last lines`;
  if (cells.length > names.length && cells.slice(names.length).some(isFilled)) {
    return `${found}. Put quotes around a value that holds the delimiter`;
  }
  return undefined;
}

function reasonToSkip(record: GridRecord, grid: Grid): Skipped | undefined {
  const { cells } = record;
  const { header, comment } = grid;
  if (isBlank(record)) return grid.keepBlankRows ? undefined : 'blank rows';
  if (comment ? cells[0]?.startsWith(comment) : faultOf(record, grid) && isComment(record)) return 'comments';
  const repeatsHeader = header.length > 1 && header.every((name, index) => name === (cells[index] ?? null));
  return repeatsHeader ? 'repeats of the header' : undefined;
}

/** The records that are rows of the table. A broken one is an error that gives its line. */
async function* gridRows(records: RecordStream, grid: Grid, origin: string, onSkip?: OnSkip): RecordStream {
  const held: GridRecord[] = [];
  const totals = new Set(grid.totalLines);
  for await (const batch of records) {
    for (const record of batch) {
      if (record.line < grid.firstLine) continue;
      const reason = reasonToSkip(record, grid);
      if (!reason) held.push(record);
      // An empty line among rows of several cells was never a row.
      else if (reason !== 'blank rows' || record.cells.length > 1 || grid.names.length === 1)
        onSkip?.(reason, record.line);
    }
    const rows = held.splice(0, held.length - (grid.skipFooter ?? 0));
    for (const row of rows) {
      const fault = faultOf(row, grid);
      if (fault && !isBlank(row)) throw new UserError(`${origin}:${row.line} is broken: ${fault}.`);
    }
    yield totals.size > 0 ? rows.filter(({ line }) => !totals.has(line)) : rows;
  }
}

export function seeksTotals({ names }: Grid, { skipTotals, skipFooter }: FileOptions): boolean {
  return skipTotals ?? (skipFooter !== 0 && names.length > 1);
}

function totalsError({ lines, footerRows }: Totals, { skipFooter = 0 }: Grid, origin: string): UserError {
  const fix = footerRows
    ? `Set skipFooter: ${skipFooter + footerRows} to leave it out, or ${skipFooter ? 'skipTotals: false' : 0} to keep it`
    : `Set skipTotals: true to leave out such rows, ${lines.length} in all, or false to keep them`;
  return new UserError(`${origin}:${lines[0]} looks like a row of totals. ${fix}.`);
}

/** Checks every row, reports what is skipped, and names the columns whose first value comes late. */
export async function surveyGrid(
  records: RecordStream,
  grid: Grid,
  origin: string,
  { options, warn }: Inspection,
): Promise<Grid> {
  const skipped = new Map<Skipped, { line: number; count: number }>();
  const onSkip: OnSkip = (what, line) => {
    const known = skipped.get(what);
    skipped.set(what, { line: known?.line ?? line, count: (known?.count ?? 0) + 1 });
  };
  const unused = new Set([...grid.names.keys()].filter((index) => grid.names[index] === null));
  const totals = seeksTotals(grid, options) ? new TotalsFinder() : undefined;
  for await (const rows of gridRows(records, grid, origin, onSkip)) {
    totals?.push(rows);
    for (const index of unused) if (rows.some(({ cells }) => isFilled(cells[index]))) unused.delete(index);
  }
  const found = totals?.result(grid.skipFooter === undefined);
  if (found?.lines.length && !options.skipTotals) throw totalsError(found, grid, origin);
  for (const [what, { line, count }] of skipped) {
    const fix = what === 'blank rows' ? ' Set keepBlankRows: true to read them as nulls.' : '';
    warn('skippedLines', `${origin}: ${what} are skipped, ${count} in all, the first on line ${line}.${fix}`);
  }
  const named = nameUsedColumns(grid, (index) => !unused.has(index), grid.names.length);
  return found?.lines.length ? { ...named, totalLines: found.lines } : named;
}

/** The cells of the grid's named columns. */
export async function* gridCells(records: RecordStream, grid: Grid, origin: string): AsyncGenerator<Cell[][]> {
  const kept = [...grid.names.keys()].filter((index) => grid.names[index] !== null);
  const cellAt = ({ cells }: GridRecord, index: number): Cell =>
    cells[index] || (grid.keepsEmptyText ? (cells[index] ?? null) : null);
  for await (const rows of gridRows(records, grid, origin)) {
    yield rows.map((row) => kept.map((index) => cellAt(row, index)));
  }
}

export async function lineOfValue(
  records: RecordStream,
  grid: Grid,
  column: string,
  value: string,
): Promise<number | undefined> {
  const index = grid.names.indexOf(column);
  for await (const rows of gridRows(records, grid, '')) {
    const found = rows.find(({ cells }) => cells[index] === value);
    if (found) return found.line;
  }
  return undefined;
}
