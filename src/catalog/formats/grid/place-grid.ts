import { listNames, UserError } from '../../../errors/user-error.ts';
import { foldName } from '../../../table/schema.ts';
import type { Inspection, StoredColumn } from '../format.ts';
import { findHeader } from './find-header.ts';
import { type Cell, type Grid, type GridRecord, isFilled } from './grid.ts';

/** Names that differ even to DuckDB, which ignores case: a second `a` becomes `a_2`. */
export function distinctNames(names: readonly (string | null)[]): (string | null)[] {
  const written = new Set(names.map((name) => foldName(name ?? '')));
  const lastNumber = new Map<string, number>();
  return names.map((name) => {
    if (name === null) return null;
    let number = lastNumber.get(foldName(name));
    lastNumber.set(foldName(name), 1);
    if (number === undefined) return name;
    do number++;
    while (written.has(foldName(`${name}_${number}`)));
    lastNumber.set(foldName(name), number);
    return `${name}_${number}`;
  });
}

/** Names the columns that have values but no name, after their position. */
export function nameUsedColumns(grid: Grid, isUsed: (index: number) => boolean, width: number): Grid {
  const names = Array.from({ length: width }, (_, at) => grid.names[at] ?? (isUsed(at) ? `column${at + 1}` : null));
  return { ...grid, names: distinctNames(names) };
}

export function gridColumns({ names }: Grid): StoredColumn[] {
  return names.flatMap((name) => (name === null ? [] : [{ name, sqlType: 'VARCHAR', infer: 'anything' } as const]));
}

/** R leaves the row names out of its header, so every row has one cell more, and those cells differ. */
function hasRowNames(header: readonly Cell[], rows: readonly GridRecord[]): boolean {
  const areLonger = rows.length > 1 && rows.every(({ cells }) => cells.length === header.length + 1);
  const counts = rows.every(({ cells }, index) => cells[0] === String(index + 1));
  return areLonger && counts && rows.some(({ cells }) => isFilled(cells.at(-1)));
}

function headerNames(header: readonly Cell[], origin: string, { warn }: Inspection): (string | null)[] {
  const written = header.map(
    (cell) =>
      cell
        ?.replace(/[\0\u200b\ufeff]/g, '')
        .trim()
        .normalize() || null,
  );
  const names = distinctNames(written);
  const renamed = names.filter((name, index) => name !== written[index]) as string[];
  if (renamed.length > 0) {
    warn('repeatedColumns', `${origin} repeats column names, so the later ones are read as ${listNames(renamed)}.`);
  }
  return names;
}

/** Places the table among a file's first records, none of which is blank. */
export function placeGrid(sample: readonly GridRecord[], origin: string, inspection: Inspection): Grid {
  const { options, like, warn } = inspection;
  const { comment, columnNames, skipRows, skipFooter, keepBlankRows = false } = options;
  const records = sample.filter(({ cells }) => !comment || !cells[0]?.startsWith(comment));
  if (records.length === 0) throw new UserError(`${origin} has neither a header nor rows.`);
  const hadHeader = like?.detected.header;
  const { start, header, units, doubtful, lastHeaderLine } = findHeader(records, {
    hasHeader: options.header ?? (columnNames || hadHeader === false ? false : undefined),
    startsAtOnce: skipRows !== undefined,
    knownNames: new Set(hadHeader ? like?.columns.map(({ name }) => name) : []),
  });
  const first = header ?? records[start]!;
  if (first.fault) throw new UserError(`${origin}:${first.line} is broken: ${first.fault}.`);
  if (first.line > records[0]!.line) {
    warn(
      'skippedLines',
      `${origin}: the lines above line ${first.line} are taken for a title. Set skipRows to say so.`,
    );
  }
  if (!header && options.header === undefined && !columnNames && hadHeader !== false) {
    warn(
      'noHeader',
      `${origin} seems to have no header. Set header: false or columnNames, or header: true if line ${first.line} is one.`,
    );
  }
  if (units)
    warn('skippedLines', `${origin}:${units.line} is taken for a row of units. Set header: true if it is data.`);
  if (doubtful) {
    warn(
      'joinedHeader',
      `${origin}:${doubtful.line} is taken for data, but may belong to the header. Set header: true, or skipRows and columnNames.`,
    );
  }
  if (lastHeaderLine) {
    const lines = `lines ${first.line} to ${lastHeaderLine} are joined into one header`;
    const parts = new Set(records.slice(0, start).flatMap(({ cells }) => cells.map((cell) => cell?.trim())));
    const names = first.cells.filter(isFilled);
    const example = JSON.stringify(names.findLast((name) => !parts.has(name)) ?? names.at(-1));
    warn(
      'joinedHeader',
      `${origin}: ${lines}, with names such as ${example}. Set skipRows and header: true to use one row.`,
    );
  }
  const rows = records.slice(start);
  const cells = header && hasRowNames(header.cells, rows) ? [null, ...header.cells] : first.cells;
  const written = columnNames ?? (header ? headerNames(cells, origin, inspection) : []);
  const names = Array.from({ length: columnNames?.length ?? cells.length }, (_, index) => written[index] ?? null);
  const grid: Grid = {
    firstLine: header ? (lastHeaderLine ?? (units ?? header).line) + 1 : first.line,
    header: header?.cells ?? [],
    linesAbove: first.line - 1,
    names,
    leastCells: options.padShortRows
      ? 0
      : (header || columnNames ? names.findLastIndex(Boolean) : cells.findLastIndex(isFilled)) + 1,
    keepsEmptyText: false,
    keepBlankRows,
    skipFooter,
    comment,
  };
  return nameUsedColumns(grid, (index) => rows.some((row) => isFilled(row.cells[index])), names.length);
}
