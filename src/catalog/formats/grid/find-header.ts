import { kindOf, trimCell, type ValueKind } from '../../inference/values/guess-formats.ts';
import { type Cell, type GridRecord, isComment, isFilled } from './grid.ts';

const MOST_TITLES = 50;
const BODY_ROWS = 40;
const LONGEST_NAME = 30;
/** Fewer values do not show what is usual in a column. */
const LEAST_VALUES = 6;

/** What most rows of the table look like. */
interface Body {
  readonly rows: readonly GridRecord[];
  /** The columns that have values, and their count. */
  readonly used: readonly number[];
  readonly width: number;
  /** The columns of numbers, dates or booleans, with their kind. */
  readonly typed: readonly (readonly [number, ValueKind])[];
}

const kindAt = ({ cells }: GridRecord, index: number): ValueKind => kindOf(cells[index] ?? '');
const filledCount = ({ cells }: GridRecord): number => cells.filter(isFilled).length;

/** Whether each of these columns has a name of its own. An index column often has none. */
function namesDistinctly(cells: readonly Cell[], columns: readonly number[]): boolean {
  const names = columns.map((index) => cells[index]).filter((name, at) => at > 0 || isFilled(name));
  return names.every(isFilled) && new Set(names).size === names.length;
}

/** Joins the rows of a header: `2023` above `units` and `price` gives `2023 units` and `2023 price`. */
function stackNames(rows: readonly GridRecord[]): Cell[] {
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
function mayName(cell: Cell | undefined): boolean {
  return !isFilled(cell) || kindOf(cell) === 'text' || /^(19|20)\d\d$/.test(cell);
}

function describeBody(records: readonly GridRecord[]): Body {
  const rows = records.slice(Math.min(Math.ceil(records.length / 2), records.length - 1)).slice(-BODY_ROWS);
  const positions = Array.from({ length: Math.max(0, ...rows.map(({ cells }) => cells.length)) }, (_, index) => index);
  const typed = positions.flatMap((index) => {
    const kinds = rows.map((row) => kindAt(row, index)).filter((kind) => kind !== 'missing');
    const usual = (['number', 'date', 'boolean'] as const).find(
      (kind) => kinds.filter((other) => other === kind).length * 2 > kinds.length,
    );
    return usual ? [[index, usual] as const] : [];
  });
  const used = positions.filter((index) => rows.some(({ cells }) => isFilled(cells[index])));
  return { rows, typed, used, width: used.length };
}

function isLikeData(record: GridRecord, { typed }: Body): boolean {
  const kinds = typed.map(([index, usual]) => [kindAt(record, index), usual]);
  return (
    kinds.some(([kind, usual]) => kind === usual) &&
    kinds.every(([kind, usual]) => kind === usual || kind === 'missing')
  );
}

/** Whether its numbers count up by one, as years do above their columns. */
function countsUp({ cells }: GridRecord, from?: number): boolean {
  const numbers = cells.filter((cell) => /^\d+$/.test(cell ?? '')).map(Number);
  return numbers.length > 1 && numbers.every((number, index) => number === (from ?? numbers[0]!) + index);
}

function namesEveryColumn(record: GridRecord, body: Body): boolean {
  const names = record.cells.filter((cell) => isFilled(cell) && !['number', 'date'].includes(kindOf(cell))).length;
  // An index column often has no name.
  const enough = names >= body.width - (isFilled(record.cells[0]) ? 0 : 1);
  return enough && names === filledCount(record) && !isComment(record) && !record.fault;
}

function isTitle(record: GridRecord, { width }: Body): boolean {
  return isComment(record) || (width > 1 && filledCount(record) === 1 && (width > 2 || isFilled(record.cells[0])));
}

/** The index of the table's first record, below any titles and comments. */
function findStart(records: readonly GridRecord[], body: Body): number {
  const start = Math.max(
    0,
    records.findIndex((record) => !isTitle(record, body)),
  );
  const isNote = (record: GridRecord): boolean =>
    isTitle(record, body) ||
    (filledCount(record) < body.width && countsUp(record, 1)) ||
    (filledCount(record) < body.width - 1 && !isLikeData(record, body));
  const header = records.slice(0, MOST_TITLES).findLastIndex((record, index) => {
    if (index <= start || index === records.length - 1 || !namesEveryColumn(record, body)) return false;
    const above = records.slice(0, index);
    const followsGap = record.line > above.at(-1)!.line + 1;
    const isOnlyHeader = body.typed.length > 0 && isLikeData(records[index + 1]!, body);
    const isNarrow = (other: GridRecord): boolean => filledCount(other) < filledCount(record);
    if (above.every(isNote)) return true;
    return isOnlyHeader && !above.some((other) => isLikeData(other, body)) && (followsGap || above.every(isNarrow));
  });
  return header >= 0 ? header : start;
}

/** Whether a short cell is unlike its column, as `plan` is above a few labels, or `text` above sentences. */
function standsOut(cell: string, values: readonly string[]): boolean {
  if (cell.length > LONGEST_NAME || values.length < LEAST_VALUES || values.includes(cell)) return false;
  const isRare = (count: number): boolean => count * 20 <= values.length;
  const singles = values.filter((value) => values.indexOf(value) === values.lastIndexOf(value));
  const sharing = (trait: RegExp): number => values.filter((value) => trait.test(value) === trait.test(cell)).length;
  return isRare(singles.length) || [/\S\s+\S/, /\d/, /^\p{Lu}/u].map(sharing).some(isRare);
}

/**
 * Whether a row's cell is a common value of its column, as `pos` is among labels, or `C-1` above `C-2` and `C-3`, and no
 * other cell stands out.
 */
function hasCommonValue(first: GridRecord, rest: readonly GridRecord[]): boolean {
  const shape = (cell: string): string => (kindOf(cell) === 'text' ? cell.replace(/\d+/g, '0') : cell);
  const text = first.cells.join();
  const others = rest.filter(({ cells }) => cells.length === 1 || cells.join() !== text);
  const columns = first.cells.flatMap((cell, index) =>
    isFilled(cell) && kindOf(cell) !== 'missing'
      ? { cell, values: others.map(({ cells }) => cells[index]).filter(isFilled) }
      : [],
  );
  const written = new Set(first.cells);
  const hasCommon = columns.some(({ cell, values }) => {
    // `image1` and `image2` are numbered names, whatever stands below them.
    if (/\d/.test(cell) && ['1', '2'].every((number) => written.has(cell.replace(/\d+/, number)))) return false;
    const alike = values.map(shape).filter((value) => value === shape(cell)).length;
    // A form's tick box is exported as the name of its column, or as nothing.
    const isTickBox = values.length < others.length && values.every((value) => value === cell);
    const isCategory = first.cells.length > 1 && values.includes(cell) && new Set(values).size < values.length;
    return (alike > 1 || isCategory) && !isTickBox;
  });
  return hasCommon && !columns.some(({ cell, values }) => standsOut(cell, values));
}

function isHeader(first: GridRecord, rest: readonly GridRecord[], body: Body): boolean {
  if (rest.length === 0) return first.cells.some((cell) => kindOf(cell ?? '') === 'text');
  if (body.typed.length === 0) {
    const recurs = (cell: string | null, index: number): boolean =>
      isFilled(cell) && rest.some(({ cells }) => cells[index] === cell && cells.join() !== first.cells.join());
    return first.cells.filter(recurs).length * 2 < Math.max(first.cells.length, 3) && !hasCommonValue(first, rest);
  }
  if (!isLikeData(first, body)) return true;
  const isYear = (cell: string | null | undefined): boolean => /^(19|20)\d\d$/.test(cell ?? '');
  const namesYears = body.typed.every(([index]) => isYear(first.cells[index]) && !isYear(rest[0]!.cells[index]));
  return namesYears || (countsUp(first, 0) && first.cells.length > 2 && !countsUp(rest[0]!));
}

/** Such as `kg` or `[°C]` above each column of numbers, and nothing above the others. */
function isUnits(record: GridRecord, { rows, typed, width }: Body): boolean {
  const kinds = new Map(typed);
  const fits = (cell: string | null, index: number): boolean =>
    !isFilled(cell) ||
    /^(\(\D+\)|\[\D+\])$/.test(cell) ||
    (/^[^\d\s]{1,8}$/.test(cell) && kinds.has(index) && kindOf(cell) !== kinds.get(index));
  const hasUnit = typed.some(([index]) => kindAt(record, index) === 'text');
  return width > 1 && hasUnit && !rows.includes(record) && record.cells.every(fits);
}

/** Whether these rows together name the columns, as neither the first nor the last does alone. */
function isStackedHeader(rows: readonly GridRecord[], body: Body): boolean {
  const { used, typed } = body;
  const [top, bottom] = [rows[0]!, rows.at(-1)!];
  if (bottom.line - top.line >= rows.length || rows.some((row) => isComment(row) || row.fault)) return false;
  if (namesDistinctly(top.cells, used) || !top.cells.slice(1).some(isFilled)) return false;
  const names = bottom.cells.filter(isFilled);
  const repeats = new Set(names).size < names.length;
  // A name beside the groups stands in the first row, and fills the last too where the cells are merged.
  const hasTallName = used.some(
    (at) => isFilled(top.cells[at]) && (bottom.cells[at] ?? top.cells[at]) === top.cells[at],
  );
  const hasGaps = used.slice(1).some((at) => !isFilled(top.cells[at]));
  const areNames =
    typed.length > 0
      ? typed.every(([at]) => mayName(bottom.cells[at])) &&
        (!isLikeData(bottom, body) || (repeats && (hasTallName || hasGaps)))
      : repeats && hasTallName && hasGaps;
  const isNeeded = repeats || (hasTallName && (hasGaps || !isUnits(bottom, body)));
  return areNames && isNeeded && namesDistinctly(stackNames(rows), used);
}

/** A row of data may lack all its numbers, and so look like names. pandas names the index on a row below the columns. */
function mayEndInData(rows: readonly GridRecord[], { used, typed }: Body): boolean {
  const [top, bottom] = [rows[0]!, rows.at(-1)!];
  const isIndexRow = used.every((at) => isFilled(top.cells[at]) !== isFilled(bottom.cells[at]));
  return typed.length > 0 && !typed.some(([at]) => isFilled(bottom.cells[at])) && !isIndexRow;
}

/** A header of two or three rows, one of which is the record at `near`. */
function findStackedHeader(records: readonly GridRecord[], near: number, body: Body): Placement | undefined {
  for (const height of [2, 3]) {
    for (let top = Math.max(0, near - height + 1); top <= near && top + height < records.length; top++) {
      const rows = records.slice(top, top + height);
      if (!isStackedHeader(rows, body) || mayEndInData(rows, body)) continue;
      const [cells, next] = [stackNames(rows), records[top + height]!];
      // pandas gives the name of the index a row of its own.
      const namesIndex = !cells[0] && isFilled(next.cells[0]) && filledCount(next) === 1;
      if (namesIndex) cells[0] = next.cells[0]!;
      const start = top + height + Number(namesIndex);
      return { start, header: { line: rows[0]!.line, cells }, lastHeaderLine: records[start - 1]!.line };
    }
  }
  return undefined;
}

export interface Placement {
  /** The index of the first record of data. */
  readonly start: number;
  readonly header: GridRecord | undefined;
  readonly units?: GridRecord | undefined;
  /** A first row of data that may be a second row of the header. */
  readonly doubtful?: GridRecord | undefined;
  /** Present where the header has several rows. */
  readonly lastHeaderLine?: number;
}

export interface HeaderHints {
  readonly hasHeader: boolean | undefined;
  /** The lines above the table are already gone. */
  readonly startsAtOnce: boolean;
  /** The header of the file that a model was trained on. */
  readonly knownNames: ReadonlySet<string>;
}

/** Finds the header among a file's first records, none of which is blank. */
export function findHeader(records: readonly GridRecord[], hints: HeaderHints): Placement {
  const body = describeBody(records.filter((record, index) => index === 0 || !isComment(record)));
  const isKnown = ({ cells }: GridRecord): boolean =>
    cells.filter((cell) => hints.knownNames.has(trimCell(cell ?? ''))).length * 2 > cells.filter(isFilled).length;
  const known = records.slice(0, hints.startsAtOnce ? 1 : MOST_TITLES).findIndex(isKnown);
  const start = hints.startsAtOnce ? 0 : known >= 0 ? known : findStart(records, body);
  const stacked = hints.hasHeader === undefined ? findStackedHeader(records, start, body) : undefined;
  // A model that knows the names of one of the rows keeps them.
  if (stacked && (known < 0 || isKnown(stacked.header!))) return stacked;
  const [above, first] = [records[start - 1], records[start]!];
  if (hints.hasHeader ?? (known >= 0 || isHeader(first, records.slice(start + 1), body))) {
    const next = records[start + 1];
    const units = hints.hasHeader === undefined && next && isUnits(next, body) ? next : undefined;
    const isDoubtful =
      hints.hasHeader === undefined && known < 0 && next && !units && isStackedHeader([first, next], body);
    return { start: start + (units ? 2 : 1), header: first, units, doubtful: isDoubtful ? next : undefined };
  }
  // NumPy writes its header as a comment.
  if (hints.hasHeader === undefined && above && body.width > 1 && filledCount(above) === body.width) {
    const [name, ...names] = above.cells;
    return { start, header: { ...above, cells: [name?.replace(/^\W+ /, '') ?? null, ...names] } };
  }
  return { start, header: undefined };
}
