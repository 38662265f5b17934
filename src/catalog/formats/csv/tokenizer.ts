import { beyondSize, LIMITS, tooManyColumns } from '../../limits.ts';
import type { Cell, GridRecord } from '../grid/grid.ts';

export interface Dialect {
  /** Empty for one column. One space stands for any run of blanks, and two for a run of two or more. */
  readonly delimiter: string;
  /** Empty where quotes are plain text. */
  readonly quote: string;
  /** `\"` stands for a quote inside quotes. */
  readonly backslash: boolean;
  /** Spaces around a cell are layout. */
  readonly padded: boolean;
}

export interface CsvRecord extends GridRecord {
  readonly lastLine: number;
  /** The cells that were in quotes. */
  readonly quotedCells: number;
}

const escapeRegExp = (text: string): string => text.replace(/[^\w\s]/g, '\\$&');
const LINE_END = /\r\n?|\n/g;

export function isAligned(delimiter: string): boolean {
  return delimiter === ' ' || delimiter === '  ';
}

/** Splits text into records, piece by piece. A record with bad quotes is marked, since it may be only a title. */
export class Tokenizer {
  readonly #dialect: Dialect;
  readonly #origin: string;
  readonly #cellEnd: RegExp;
  readonly #indent: RegExp;
  readonly #simpleLine: RegExp;
  #text = '';
  #at = 0;
  #line = 1;
  #nextAttempt = 0;

  constructor(dialect: Dialect, origin: string) {
    const { delimiter } = dialect;
    this.#dialect = dialect;
    this.#origin = origin;
    const gap = delimiter === ' ' ? '[ \t]+' : '[ \t]{2,}|\t';
    const separator = isAligned(delimiter) ? `(?:${gap})(?=[^ \t\r\n])` : escapeRegExp(delimiter) || '(?!)';
    // Starting only at the first blank of a run keeps the search linear.
    const start = isAligned(delimiter) ? '(?:(?<![ \t])|(?![ \t]))' : '';
    this.#cellEnd = new RegExp(`${start}(?:${separator})|\r\n?|\n|$`, 'g');
    this.#simpleLine = new RegExp(`([^\r\n${escapeRegExp(dialect.quote)}]*)\r?\n`, 'y');
    this.#indent = delimiter === '\t' ? / */y : /[ \t]*/y;
  }

  /** The records that this piece completes. With `isLast`, all the rest. */
  *push(piece: string, isLast: boolean): Generator<CsvRecord> {
    this.#text = this.#text.slice(this.#at) + piece;
    this.#at = 0;
    if (!isLast && this.#text.length < this.#nextAttempt) return;
    while (this.#at < this.#text.length) {
      const start = this.#at;
      const record = this.#simpleRecord() ?? this.#record(isLast);
      if ((record ? this.#at : this.#text.length) - start > LIMITS.lineBytes) {
        throw beyondSize(
          `${this.#origin}:${record?.line ?? this.#line}`,
          LIMITS.lineBytes,
          'Look for a quote that is never closed.',
        );
      }
      // A long record is scanned again only when its text has doubled, which keeps the time linear.
      this.#nextAttempt = record ? 0 : Math.min(2 * (this.#text.length - start), LIMITS.lineBytes);
      if (!record) return;
      yield record;
    }
  }

  #closingQuote(from: number): number {
    const { quote, backslash } = this.#dialect;
    const text = this.#text;
    for (let at = text.indexOf(quote, from); at >= 0; at = text.indexOf(quote, at + 1)) {
      let slashes = 0;
      while (backslash && text[at - 1 - slashes] === '\\') slashes++;
      if (slashes % 2 === 1) continue;
      if (text[at + 1] !== quote) return at;
      at++;
    }
    return -1;
  }

  #unescape(content: string): string {
    const { quote, backslash } = this.#dialect;
    const plain = backslash ? content.replace(/\\(["'\\])/g, '$1') : content;
    return backslash ? plain : plain.replaceAll(quote + quote, quote);
  }

  #skipIndent(at: number): number {
    if (this.#text.charCodeAt(at) > 32) return at;
    this.#indent.lastIndex = at;
    this.#indent.test(this.#text);
    return this.#indent.lastIndex;
  }

  /** Most lines have no quotes, and splitting those is several times faster. */
  #simpleRecord(): CsvRecord | undefined {
    const { delimiter, padded } = this.#dialect;
    if (delimiter === '' || isAligned(delimiter)) return undefined;
    this.#simpleLine.lastIndex = this.#at;
    const content = this.#simpleLine.exec(this.#text)?.[1];
    if (content === undefined) return undefined;
    const cells: Cell[] = content.split(delimiter, LIMITS.columns + 1);
    if (cells.length > LIMITS.columns) throw tooManyColumns(`${this.#origin}:${this.#line}`);
    for (let index = 0; index < cells.length; index++)
      cells[index] = (padded ? cells[index]!.trim() : cells[index]) || null;
    this.#at = this.#simpleLine.lastIndex;
    return { line: this.#line, lastLine: this.#line++, cells, quotedCells: 0, fault: undefined };
  }

  #record(isLast: boolean): CsvRecord | undefined {
    const { quote, padded } = this.#dialect;
    const text = this.#text;
    const cells: Cell[] = [];
    let [at, lastLine, quotedCells] = [this.#at, this.#line, 0];
    let fault: string | undefined;
    for (;;) {
      const first = this.#skipIndent(at);
      const closing = text[first] === quote ? this.#closingQuote(first + 1) : undefined;
      if (closing === -1 && !isLast) return undefined;
      if (closing === -1) fault ??= 'a quote is never closed';
      const isQuoted = closing !== undefined && closing >= 0;
      this.#cellEnd.lastIndex = isQuoted ? closing + 1 : first;
      const { 0: ending, index: end } = this.#cellEnd.exec(text)!;
      // A CR at the very end may be half of a CRLF.
      if (!isLast && end + ending.length === text.length) return undefined;
      if (isQuoted) {
        const content = text.slice(first + 1, closing);
        if (end > closing + 1 && text.slice(closing + 1, end).trim()) fault ??= 'text follows a closing quote';
        lastLine += content.match(LINE_END)?.length ?? 0;
        quotedCells++;
        cells.push(this.#unescape(content));
      } else {
        cells.push((padded ? text.slice(first, end).trimEnd() : text.slice(at, end)) || null);
      }
      if (cells.length > LIMITS.columns) throw tooManyColumns(`${this.#origin}:${this.#line}`);
      at = end + ending.length;
      if (ending === '' || ending[0] === '\n' || ending[0] === '\r') break;
    }
    const record = { line: this.#line, lastLine, cells, quotedCells, fault };
    [this.#at, this.#line] = [at, lastLine + 1];
    return record;
  }
}
