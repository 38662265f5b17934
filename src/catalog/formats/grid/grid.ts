import { trimCell } from '../../inference/values/guess-formats.ts';

/** Null where nothing was written, not even a pair of quotes. */
export type Cell = string | null;

/** A row of a CSV file or of a worksheet. */
export interface GridRecord {
  readonly line: number;
  readonly cells: readonly Cell[];
  readonly fault?: string | undefined;
}

export type RecordStream = AsyncIterable<readonly GridRecord[]>;

/** Where a table lies among a file's records. */
export interface Grid {
  /** Data starts on this line. */
  readonly firstLine: number;
  /** The lines above the header, or above the data where there is none. */
  readonly linesAbove: number;
  /** The header's cells as written, or nothing where there is no header. */
  readonly header: readonly Cell[];
  /** By position. Null for a column without a name, which is left out unless it turns out to have values. */
  readonly names: readonly (string | null)[];
  /** A row with fewer cells is broken. */
  readonly leastCells: number;
  /** `""` is an empty text rather than null. */
  readonly keepsEmptyText: boolean;
  readonly keepBlankRows: boolean;
  /** Undefined where the user has not said whether the last row is data. */
  readonly skipFooter: number | undefined;
  readonly comment: string | undefined;
  /** The lines of totals that are left out. */
  readonly totalLines?: readonly number[];
}

export function isFilled(cell: Cell | undefined): cell is string {
  return Boolean(cell) && (cell!.charCodeAt(0) > 32 || trimCell(cell!) !== '') && cell !== '\x1a';
}

export function isBlank({ cells }: GridRecord): boolean {
  return !cells.some(isFilled);
}

/** `#id,name` and `#ff0000,red` are no comments, but `# id, name` and a lone `#note` are. */
export function isComment({ cells }: GridRecord): boolean {
  const first = cells[0] ?? '';
  return /^(#+|\/\/|%|--) /.test(first) || (/^(#|\/\/|```)/.test(first) && !cells.slice(1).some(isFilled));
}

/** The commonest count, or of equally common ones the first. */
function commonest(counts: readonly number[]): number {
  const tally = new Map<number, number>();
  for (const count of counts) tally.set(count, (tally.get(count) ?? 0) + 1);
  return [...tally].sort((a, b) => b[1] - a[1])[0]?.[0] ?? 1;
}

export function usualWidth(records: readonly GridRecord[]): number {
  return commonest(records.map(({ cells }) => cells.length));
}
