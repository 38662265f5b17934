import { stat } from 'node:fs/promises';
import { UserError } from '../../errors/user-error.ts';
import { quoteName, quoteText } from '../../table/literal.ts';
import type { Scan } from '../../table/relation.ts';
import { isGzip, readBytes } from '../files/bytes.ts';
import { detectEncoding, streamText, UTF8, WESTERN } from '../files/encoding.ts';
import type { SourceFile } from '../files/source-file.ts';
import type { Format, Inspection, Layout } from '../formats/format.ts';
import { type Grid, isFilled, TOTAL_LABEL } from '../grid/grid.ts';
import { gridCells, lineOfValue, surveyGrid } from '../grid/grid-rows.ts';
import { gridColumns, placeGrid } from '../grid/place-grid.ts';
import { readCsv, scanCells } from '../grid/scan-cells.ts';
import { LIMITS } from '../limits.ts';
import { detectDialect, quotings, sampleRecords, type TextSample } from './detect-dialect.ts';
import { type CsvRecord, type Dialect, Tokenizer } from './tokenizer.ts';
import { writeCsv } from './write-csv.ts';

const SAMPLE_LINES = 60;
const TAIL_BYTES = 65_536;

interface CsvLayout extends Layout {
  readonly encoding: string;
  readonly gzip: boolean;
  readonly dialect: Dialect;
  readonly grid: Grid;
}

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
function isPlain({ encoding, dialect, grid }: Omit<CsvLayout, keyof Layout>, records: readonly CsvRecord[]): boolean {
  const isWholeGrid = grid.firstLine === (grid.header.length > 0 ? 2 : 1) && !grid.names.includes(null);
  const isRegular = records.every(({ cells, fault }) => cells.length === grid.names.length && !fault);
  const hasRules = grid.keepBlankRows || Boolean(grid.skipFooter) || grid.comment !== undefined;
  const isSimple = dialect.delimiter.length === 1 && !dialect.padded && !dialect.backslash;
  return encoding === UTF8 && isSimple && isWholeGrid && isRegular && !hasRules && records[0]?.lastLine === 1;
}

async function mayEndInTotals(file: SourceFile, { delimiter }: Dialect): Promise<boolean> {
  const { size } = await stat(file.path);
  const tail = await readBytes(file, Math.max(0, size - TAIL_BYTES), TAIL_BYTES);
  const cells = tail
    .toString()
    .trimEnd()
    .split(/[\r\n]/)
    .at(-1)!
    .replaceAll('"', '')
    .split(delimiter);
  return TOTAL_LABEL.test(cells.find(isFilled) ?? '');
}

/** Reads the whole file with each way of quoting, until one leaves no row broken. */
async function survey(file: SourceFile, encoding: string, found: Dialect, grid: Grid, inspection: Inspection) {
  let firstError: unknown;
  const others = quotings(found, inspection.options).filter((other) => JSON.stringify(other) !== JSON.stringify(found));
  for (const dialect of [found, ...others]) {
    try {
      return { dialect, grid: await surveyGrid(readRecords(file, encoding, dialect), grid, file.origin, inspection) };
    } catch (error) {
      firstError ??= error;
      const mayBeQuotes = error instanceof UserError && / is broken: /.test(error.message);
      if (!mayBeQuotes) break;
    }
  }
  throw firstError;
}

async function inspect(file: SourceFile, inspection: Inspection): Promise<CsvLayout> {
  const { options, thorough } = inspection;
  const encoding = await detectEncoding(file, options.encoding, thorough);
  const sample = await readSample(file, encoding, SAMPLE_LINES + (options.skipRows ?? 0));
  if (sample.text.slice(0, 4096).split('\0').length > 3) {
    throw new UserError(`${file.origin} is neither text nor a known format. Export it as CSV or Parquet.`);
  }
  const dialect = detectDialect(sample, options);
  const records = sampleRecords(sample, dialect, options.skipRows);
  const placed = placeGrid(records, file.origin, inspection);
  // A writer that quotes everything has no way to tell an empty text from null.
  const top = records.findLast(({ line }) => line < placed.firstLine) ?? records[0]!;
  const grid = { ...placed, keepsEmptyText: top.quotedCells < top.cells.length };
  const start = { encoding, gzip: await isGzip(file), dialect, grid };
  const assumed = !thorough && isPlain(start, records) && !(await mayEndInTotals(file, dialect));
  if (!assumed && !thorough) return inspect(file, { ...inspection, thorough: true });
  if (encoding === WESTERN && !options.encoding) {
    inspection.warn('guessedEncoding', `${file.origin} is read as ${WESTERN}. If letters look wrong, set encoding.`);
  }
  const found = assumed ? start : { ...start, ...(await survey(file, encoding, dialect, grid, inspection)) };
  const detected = {
    encoding,
    ...(found.gzip && { compression: 'gzip' }),
    delimiter: dialect.delimiter,
    quote: found.dialect.quote,
    header: grid.header.length > 0,
    skipRows: grid.linesAbove,
  };
  return { format: 'csv', columns: gridColumns(found.grid), detected, assumed, ...found };
}

/** SQL for the rows that DuckDB takes without complaint, but that need the thorough reading. */
function isIrregular({ grid, dialect }: CsvLayout, names: readonly string[]): string {
  const cells = names.map(quoteName);
  const first = `coalesce(${cells.join(', ')})`;
  const repeatsHeader = cells.slice(0, 2).map((cell, index) => `${cell} = ${quoteText(grid.header[index] ?? '')}`);
  // In a TSV, two stray quotes can swallow the rows between them.
  const spansLines =
    dialect.delimiter === '\t' && dialect.quote ? [`contains(concat(${cells.join(', ')}), chr(10))`] : [];
  const isBlank = `CASE WHEN ${first} >= '!' THEN false ELSE trim(concat(${cells.join(', ')})) = '' END`;
  return [isBlank, `(${repeatsHeader.join(' AND ')})`, ...spansLines].join(' OR ');
}

async function scan(file: SourceFile, layout: CsvLayout, verify: boolean): Promise<Scan> {
  const { encoding, dialect, grid, gzip } = layout;
  const names = layout.columns.map(({ name }) => name);
  if (!layout.assumed) return scanCells(gridCells(readRecords(file, encoding, dialect), grid, file.origin), names);
  const settings = [
    `header = ${grid.header.length > 0}, delim = ${quoteText(dialect.delimiter)}`,
    `quote = ${quoteText(dialect.quote)}, escape = ${quoteText(dialect.quote)}`,
    `allow_quoted_nulls = ${!grid.keepsEmptyText}, compression = '${gzip ? 'gzip' : 'none'}'`,
  ];
  const check = verify ? ` WHERE CASE WHEN ${isIrregular(layout, names)} THEN error('irregular') ELSE true END` : '';
  return { kind: 'scan', query: readCsv(file.path, names, settings.join(', ')) + check, identity: file.path };
}

/** A clean file is read by DuckDB where it lies. Any other is rewritten as a clean one first. */
export const csv: Format<CsvLayout> = {
  inspect,
  scan,
  lineOf: (file, { encoding, dialect, grid }, column, value) =>
    lineOfValue(readRecords(file, encoding, dialect), grid, column, value),
  write: writeCsv,
};
