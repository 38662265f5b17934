import { kindOf, trimCell } from '../../inference/values/guess-spellings.ts';
import { type Cell, type GridRecord, isFilled } from './grid.ts';

/** Whether each of these columns has a name of its own. An index column often has none. */
export function namesDistinctly(cells: readonly Cell[], columns: readonly number[]): boolean {
  const names = columns.map((index) => cells[index]).filter((name, at) => at > 0 || isFilled(name));
  return names.every(isFilled) && new Set(names).size === names.length;
}

/** Joins the rows of a header: `2023` above `units` and `price` gives `2023 units` and `2023 price`. */
export function stackNames(rows: readonly GridRecord[]): Cell[] {
  const width = Math.max(...rows.map(({ cells }) => cells.length));
  let before: string[] = [];
  return Array.from({ length: width }, (_, index) => {
    const own = rows.map(({ cells }) => trimCell(cells[index] ?? ''));
    // A group's name stands above its first column only, and reaches to the next name on its level or above it.
    const level = own.findIndex(Boolean);
    if (level < 0) return null;
    before = [...own.slice(0, level).map((_, at) => before[at] ?? ''), ...own.slice(level)];
    return [...new Set(before.filter(Boolean))].join(' ');
  });
}

/** Whether a cell may name a column of numbers or dates. */
export function mayName(cell: Cell | undefined): boolean {
  return !isFilled(cell) || kindOf(cell) === 'text' || /^(19|20)\d\d$/.test(cell);
}
