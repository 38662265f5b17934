import { isDeepStrictEqual } from 'node:util';
import { UserError } from '../../../errors/user-error.ts';
import { quoteName, quoteText } from '../../../table/literal.ts';
import { columnNames } from '../../../table/schema.ts';
import { detectEncoding, streamText, UTF8, WESTERN } from '../../files/encoding.ts';
import { packingOf, readTail, type SourceFile } from '../../files/source-file.ts';
import { LIMITS } from '../../limits.ts';
import type { Format, Inspection, Layout } from '../format.ts';
import { mayHoldTotals } from '../grid/find-totals.ts';
import type { Grid } from '../grid/grid.ts';
import { gridCells, lineOfValue, seeksTotals, surveyGrid } from '../grid/grid-rows.ts';
import { gridColumns, placeGrid } from '../grid/place-grid.ts';
import { readCsv, scanCells } from '../grid/scan-cells.ts';
import { detectDialect, mayHavePlainQuotes, quotings, sampleRecords, type TextSample } from './detect-dialect.ts';
import { type CsvRecord, type Dialect, Tokenizer } from './tokenizer.ts';
import { writeCsv } from './write-csv.ts';

const SAMPLE_LINES = 60;
/** The characters that surely fit DuckDB's limit for a line. */
const SURE_LINE = 500_000;
/** With more columns and only a few rows, DuckDB takes longer to plan its check than a copy takes. */
const WIDE = 1000;

interface Structure {
  readonly encoding: string;
  readonly gzip: boolean;
  readonly dialect: Dialect;
  readonly grid: Grid;
}

/** What the start of a file shows. */
interface Start extends Structure {
  readonly records: readonly CsvRecord[];
  readonly isPlain: boolean;
}

type CsvLayout = Layout & Structure;

async function readSample(file: SourceFile, encoding: string, lines: number): Promise<TextSample> {
  let text = '';
  let lineCount = 0;
  for await (const piece of streamText(file, encoding)) {
    if (piece && (lineCount > lines || text.length > LIMITS.lineBytes))
      return { text, isWhole: false, origin: file.origin };
    text += piece;
    lineCount += piece.split(/\r\n?|\n/, lines + 2).length - 1;
  }
  return { text, isWhole: true, origin: file.origin };
}

async function* readRecords(file: SourceFile, encoding: string, dialect: Dialect): AsyncGenerator<CsvRecord[]> {
  const tokenizer = new Tokenizer(dialect, file.origin);
  for await (const piece of streamText(file, encoding)) yield [...tokenizer.push(piece, false)];
  yield [...tokenizer.push('', true)];
}

/** Whether DuckDB can read the file where it lies, as far as its start shows. */
function isPlain({ encoding, dialect, grid }: Structure, records: readonly CsvRecord[]): boolean {
  const isWholeGrid = grid.firstLine === (grid.header.length > 0 ? 2 : 1) && !grid.names.includes(null);
  const isRegular = records.every(({ cells, fault }) => cells.length === grid.names.length && !fault);
  const hasRules = grid.keepBlankRows || Boolean(grid.skipFooter) || grid.comment !== undefined;
  const isSimple = dialect.delimiter.length === 1 && !dialect.padded && !dialect.backslash;
  return encoding === UTF8 && isSimple && isWholeGrid && isRegular && !hasRules && records[0]?.lastLine === 1;
}

/** Whether DuckDB can read the file where it lies, as far as its end shows. */
async function endsPlainly(file: SourceFile, start: Start, inspection: Inspection): Promise<boolean> {
  const { encoding, dialect, grid, records } = start;
  const lineLength = Math.min(records.at(-1)!.cells.join().length, SURE_LINE);
  const { text, isWhole } = await readTail(file, SAMPLE_LINES * lineLength);
  // DuckDB drops a last line that is too long without a word.
  if (!/[\r\n]/.test(text.trimEnd().slice(-SURE_LINE))) return false;
  if (!seeksTotals(grid, inspection.options)) return true;
  const head = records.filter(({ line }) => line >= grid.firstLine);
  const tail = (): CsvRecord[] => [...new Tokenizer(dialect, file.origin).push(text, true)].slice(1);
  if (!isWhole && !mayHoldTotals(head, tail())) return true;
  const quietly = { ...inspection, warn: () => {} };
  return !(await surveyGrid(readRecords(file, encoding, dialect), grid, file.origin, quietly)).totalLines;
}

/** Reads the whole file with each way of quoting, until one leaves no row broken. */
async function survey(file: SourceFile, start: Structure, inspection: Inspection): Promise<Structure> {
  const { encoding, grid } = start;
  let spansLines = false;
  async function* watched(dialect: Dialect): AsyncGenerator<CsvRecord[]> {
    for await (const records of readRecords(file, encoding, dialect)) {
      spansLines ||= records.some(({ line, lastLine }) => line < lastLine);
      yield records;
    }
  }
  const attempt = (dialect: Dialect): Promise<Structure | UserError> =>
    surveyGrid(watched(dialect), grid, file.origin, inspection).then(
      (surveyed) => ({ ...start, dialect, grid: surveyed }),
      (error: unknown) => (error instanceof UserError ? error : Promise.reject(error)),
    );
  const first = await attempt(start.dialect);
  const others = quotings(start.dialect, inspection.options).filter(
    (other) => !isDeepStrictEqual(other, start.dialect),
  );
  // Two stray quotes swallow the rows between them. If every line is a sound row without quoting, that is the truth.
  const worthTrying = others.filter(({ quote }) => first instanceof UserError || (spansLines && quote === ''));
  for (const dialect of worthTrying) {
    const other = await attempt(dialect);
    if (!(other instanceof UserError)) return other;
  }
  if (first instanceof UserError) throw first;
  return first;
}

async function inspectStart(file: SourceFile, encoding: string, inspection: Inspection): Promise<Start> {
  const { options } = inspection;
  const sample = await readSample(file, encoding, SAMPLE_LINES + (options.skipRows ?? 0));
  if (sample.text.slice(0, 4096).split('\n', 1)[0]!.includes('\0')) {
    throw new UserError(`${file.origin} is neither text nor a known format. Export it as CSV or Parquet.`);
  }
  const dialect = detectDialect(sample, options);
  const records = sampleRecords(sample, dialect, options.skipRows);
  const placed = placeGrid(records, file.origin, inspection);
  // A writer that quotes everything has no way to tell an empty text from null.
  const top = records.find(({ line }) => line > placed.linesAbove)!;
  const grid = { ...placed, keepsEmptyText: top.quotedCells < top.cells.length };
  const packing = await packingOf(file);
  const needsCopy = packing === 'zip' || (sample.isWhole && grid.names.length > WIDE);
  const structure = { encoding, gzip: packing === 'gzip', dialect, grid };
  return { ...structure, records, isPlain: !needsCopy && isPlain(structure, records) };
}

function layoutOf({ encoding, gzip, dialect, grid }: Structure, assumed: boolean): CsvLayout {
  const { delimiter, quote } = dialect;
  const header = grid.header.length > 0;
  const detected = {
    encoding,
    ...(gzip && { compression: 'gzip' }),
    delimiter,
    quote,
    header,
    skipRows: grid.linesAbove,
  };
  return { format: 'csv', columns: gridColumns(grid), detected, assumed, encoding, gzip, dialect, grid };
}

async function inspect(file: SourceFile, inspection: Inspection): Promise<CsvLayout> {
  const { options, thorough, warn } = inspection;
  if (!thorough) {
    // Whatever fails here is met again below, with the whole file's encoding known.
    const start = await inspectStart(file, await detectEncoding(file, options.encoding, false), inspection).catch(
      () => {},
    );
    if (start?.isPlain && (await endsPlainly(file, start, inspection).catch(() => false))) return layoutOf(start, true);
  }
  const encoding = await detectEncoding(file, options.encoding, true);
  if (encoding === WESTERN && !options.encoding) {
    warn('guessedEncoding', `${file.origin} is read as ${WESTERN}. If letters look wrong, set encoding.`);
  }
  return layoutOf(await survey(file, await inspectStart(file, encoding, inspection), inspection), false);
}

/** SQL for the rows that DuckDB takes without complaint, but that need a `thorough` inspection. */
function isIrregular({ grid, dialect }: CsvLayout, names: readonly string[]): string {
  const cells = names.map(quoteName);
  const first = `coalesce(${cells.join(', ')})`;
  const repeatsHeader = cells.slice(0, 2).map((cell, index) => `${cell} = ${quoteText(grid.header[index] ?? '')}`);

  const spansLines =
    mayHavePlainQuotes(dialect) && dialect.quote ? [`contains(concat(${cells.join(', ')}), chr(10))`] : [];
  const isBlank = `CASE WHEN ${first} >= '!' THEN false ELSE trim(concat(${cells.join(', ')})) = '' END`;
  return [isBlank, `(${repeatsHeader.join(' AND ')})`, ...spansLines].join(' OR ');
}

function readInPlace(paths: readonly string[], layout: CsvLayout, verify: boolean): string | undefined {
  if (!layout.assumed) return undefined;
  const { dialect, grid, gzip } = layout;
  const names = columnNames(layout.columns);

  const settings = [
    `header = ${grid.header.length > 0}, delim = ${quoteText(dialect.delimiter)}`,
    `quote = ${quoteText(dialect.quote)}, escape = ${quoteText(dialect.quote)}`,
    `allow_quoted_nulls = ${!grid.keepsEmptyText}, compression = '${gzip ? 'gzip' : 'none'}'`,
  ];
  const check = verify ? ` WHERE CASE WHEN ${isIrregular(layout, names)} THEN error('irregular') ELSE true END` : '';
  return readCsv(paths, names, settings.join(', ')) + check;
}

/** A clean file is read by DuckDB where it lies. Any other is rewritten as a clean one first. */
export const csv: Format<CsvLayout> = {
  inspect,
  readInPlace,
  copy: (file, { encoding, dialect, grid, columns }) =>
    scanCells(gridCells(readRecords(file, encoding, dialect), grid, file.origin), columnNames(columns)),
  texts: (file, { encoding, dialect, grid }) => gridCells(readRecords(file, encoding, dialect), grid, file.origin),
  lineOf: (file, { encoding, dialect, grid }, column, value) =>
    lineOfValue(readRecords(file, encoding, dialect), grid, column, value),
  write: writeCsv,
};
