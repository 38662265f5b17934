import type { FileOptions } from '../../entry/options.ts';
import { kindOf } from '../../inference/values/guess-formats.ts';
import { isBlank, isComment, usualWidth } from '../grid/grid.ts';
import { type CsvRecord, type Dialect, isAligned, Tokenizer } from './tokenizer.ts';

const SAMPLE_RECORDS = 300;
/** Where two delimiters split a file equally well, the first wins, because it is the rarer one in text. */
const DELIMITERS = ['\t', ';', '|', ','];

export interface TextSample {
  readonly text: string;
  readonly isWhole: boolean;
  readonly origin: string;
}

export function sampleRecords({ text, isWhole, origin }: TextSample, dialect: Dialect, skipRows = 0): CsvRecord[] {
  const records: CsvRecord[] = [];
  for (const record of new Tokenizer(dialect, origin).push(text, isWhole)) {
    if (record.line > skipRows && !isBlank(record) && records.push(record) === SAMPLE_RECORDS) break;
  }
  return records;
}

interface Trial {
  readonly dialect: Dialect;
  readonly records: readonly CsvRecord[];
  readonly width: number;
  /** The share of the records that have that width and sound quotes. */
  readonly share: number;
}

function attempt(sample: TextSample, dialect: Dialect, { skipRows }: FileOptions): Trial {
  const all = sampleRecords(sample, dialect, skipRows);
  const records = all.every(isComment) ? all : all.filter((record) => !isComment(record));
  const width = usualWidth(records.filter(({ cells }) => cells.length > 1));
  const sound = records.filter(({ cells, fault }) => cells.length === width && !fault);
  return { dialect, records, width, share: sound.length / Math.max(records.length, 1) };
}

function best(trials: readonly Trial[]): Trial | undefined {
  return trials.toSorted((a, b) => b.share - a.share)[0];
}

/** Tabs and pipes are rare in text, so many writers of such files never quote. */
export function mayHavePlainQuotes({ delimiter }: Dialect): boolean {
  return delimiter !== ',' && delimiter !== ';';
}

/** The ways in which a file with this delimiter may treat quotes, the usual one first. */
export function quotings(dialect: Dialect, options: FileOptions): Dialect[] {
  const quote = options.quote ?? (dialect.quote || '"');
  const mayBePlain = options.quote === undefined && mayHavePlainQuotes(dialect);
  return [
    { ...dialect, quote, backslash: false },
    { ...dialect, quote, backslash: true },
    ...(mayBePlain ? [{ ...dialect, quote: '', backslash: false }] : []),
  ];
}

function attemptDelimiter(sample: TextSample, delimiter: string, options: FileOptions): Trial {
  const usesApostrophes = /^'[^'\r\n]*'([,;\t|] ?'[^'\r\n]*')+\r?$/m.test(sample.text.slice(0, 4096));
  const dialect = { delimiter, quote: usesApostrophes ? "'" : '"', backslash: false, padded: isAligned(delimiter) };
  const [usual, ...others] = quotings(dialect, options);
  const trial = attempt(sample, usual!, options);
  if (!sample.text.includes(usual!.quote) || (trial.share === 1 && others.length === 1)) return trial;
  const [escaped, plain] = others.map((other) => attempt(sample, other, options));
  // A writer that quotes would have quoted a cell with a quote inside.
  const hasBareQuote = trial.records.some(({ cells, quotedCells }) => !quotedCells && cells.join().includes('"'));
  const wins = plain && (hasBareQuote || trial.records.some(({ fault, line, lastLine }) => fault || line < lastLine));
  return best(wins ? [escaped!.share > trial.share ? escaped! : plain, plain, trial] : [trial, escaped!])!;
}

function splitsFile({ records, share, dialect }: Trial): boolean {
  const [first, ...rest] = records;
  if (!first || share === 0) return false;
  if (first.cells.length > 1) return true;
  // Under a header of one word, `1,5` is one number.
  return share >= 0.5 && !rest.every(({ cells }) => kindOf(cells.join(dialect.delimiter)) !== 'text');
}

/** Single spaces also stand between words, so they need more proof: numbers among them, or runs of them. */
function isAlignedTable({ records, share }: Trial, { text }: TextSample): boolean {
  const hasNumbers = records.at(-1)?.cells.every((cell, index) => !cell || kindOf(cell) === 'number' || index === 0);
  const hasNumberColumn = records
    .at(-1)
    ?.cells.some((_, index) => records.slice(1).every(({ cells }) => kindOf(cells[index] ?? '') !== 'text'));
  return share >= 0.7 && Boolean(/\S {2,}\S/.test(text) || hasNumbers || (share === 1 && hasNumberColumn));
}

function chooseDelimiter(sample: TextSample, options: FileOptions): Trial {
  const declared = options.delimiter ?? /^"?sep=(.)"?\r?$/m.exec(sample.text.slice(0, 12))?.[1];
  if (declared) return attemptDelimiter(sample, declared, options);
  const attemptAll = (delimiters: string[]): Trial[] =>
    delimiters.filter((it) => sample.text.includes(it)).map((it) => attemptDelimiter(sample, it, options));
  const delimited = best(attemptAll(DELIMITERS).filter(splitsFile));
  if (delimited && (delimited.share === 1 || delimited.records[0]!.cells.length === delimited.width)) return delimited;
  const aligned = best(attemptAll(['  ', ' ']).filter((trial) => isAlignedTable(trial, sample)));
  if (aligned && (!delimited || (aligned.share === 1 && delimited.records[0]!.cells.length === 1))) return aligned;
  return delimited ?? attemptDelimiter(sample, '', options);
}

/** Whether the cells after the first start with a space, or those before the last end with one, nearly everywhere. */
function isPadded({ records, width }: Trial): boolean {
  const rows = records.filter(({ cells, quotedCells }) => cells.length === width && quotedCells === 0);
  const body = rows.length > 1 ? rows.slice(1) : rows;
  const mostly = (cells: (string | null)[], pattern: RegExp): boolean =>
    cells.filter((cell) => cell && pattern.test(cell)).length > 0.9 * cells.filter(Boolean).length;
  return (
    mostly(
      body.flatMap(({ cells }) => cells.slice(1)),
      /^[ \t]/,
    ) ||
    mostly(
      body.flatMap(({ cells }) => cells.slice(0, -1)),
      / $/,
    )
  );
}

export function detectDialect(sample: TextSample, options: FileOptions): Dialect {
  const trial = chooseDelimiter(sample, options);
  const { dialect } = trial;
  const spaceBeforeQuote = dialect.delimiter !== '' && sample.text.slice(0, 4096).includes(`"${dialect.delimiter} "`);
  return { ...dialect, padded: dialect.padded || spaceBeforeQuote || isPadded(trial) };
}
