import { type Cell, type GridRecord, isFilled } from './grid.ts';

/** A label that by itself marks a last row as a total. */
const PLAIN_LABEL = /^((grand )?totals?|sum|summe|gesamt|insgesamt|合計|総計)\s*:?$/i;
/** A label that needs the numbers to agree, since `Total Recall` is a film. */
const TOTAL_WORD =
  /\b(sub|grand)?tot(al[eit]?s?|aal|aux)\b|\b(sum|summa|som|soma|suma|razem|celkem|toplam|yhteensä|i alt)(?![a-z])|summe\b|gesamt|ergebnis\b|összesen|итого|всего|[合総小总總][計计]|합계|소계/i;
/** Such rows may follow a total. */
const STATISTIC =
  /^(average|avg|mean|median|min(imum)?|max(imum)?|count|durchschnitt|mittelwert|moyenne|promedio|平均)\s*:?$/i;
const NOTE = /^(source|note|quelle|fuente)s?\s*:/i;
/** Such a key is no ordinary one, though it is too common a word to be a label. */
const EVERYTHING = /^(all|alle|overall|combined|tous|todos)\b/i;
const AMOUNT = /^[^\p{L}\d]{0,3}\d[\d.,'’\s]*[^\p{L}\d]{0,3}$/u;
const LONGEST_LABEL = 40;
const MOST_NOTES = 20;
/** A total may stand above a mean and a source. */
const LAST_ROWS = 3;
const SURE_TERMS = 8;
/** The share of a row's numbers that may stand out by chance. A total sums a quarter of them at least. */
const BY_CHANCE = 1 / 32;

const digitsOf = (amount: number): string => String(amount).replace(/\D/g, '').replace(/^0+/, '');
const isRound = (amount: number): boolean => !/[1-9]\d+[1-9]/.test(digitsOf(amount));

/** What a column's numbers come to over some rows. */
class Sum {
  value = 0;
  largest = 0;
  /** The numbers that are not zero. */
  terms = 0;

  add(amount: number): void {
    this.value += amount;
    this.largest = Math.max(this.largest, Math.abs(amount));
    this.terms++;
  }

  /** Gains and losses of a few digits often add up to one of their own size, and so does a number with tiny ones. */
  isTelling(amount: number): boolean {
    const ratio = Math.abs(amount) / this.largest;
    return ratio > 1.001 || (ratio < 0.999 && String(amount).length > 4);
  }

  /** No term of a series that doubles, such as 64, 64, 128, 256, is this far above the others. */
  isDwarfedBy(amount: number): boolean {
    return Math.abs(amount) > 2.001 * this.largest;
  }

  /** Whether the amount matches this sum too well for chance, so that no label or position is needed as proof. */
  isSurely(amount: number): boolean {
    const isLarge = this.terms >= SURE_TERMS && this.isDwarfedBy(amount);
    return isLarge && this.equals(amount) && digitsOf(amount).length >= 4 && !isRound(amount);
  }

  /** Fractions may have been rounded for print, each by itself. */
  equals(amount: number): boolean {
    const error = Math.abs(amount - this.value);
    if (error > Math.abs(amount) / 1000) return false;
    const places = String(amount).split('.')[1]?.length;
    return error <= Math.abs(amount) / 1e12 + (places ? Math.sqrt(this.terms) / 10 ** places : 0);
  }
}

/** Reads amounts roughly, with the decimal mark that these rows show. Anything else is NaN. */
function amountReader(rows: readonly (readonly Cell[])[]): (cell: Cell | undefined) => number {
  const amounts = rows.flat().filter((cell) => cell && AMOUNT.test(cell));
  const count = (pattern: RegExp): number => amounts.filter((cell) => pattern.test(cell!)).length;
  const hasComma = count(/,(\d\d?|\d{4,})\D*$|\.\d{3}[.,]\d{3}\D*$/) > count(/^[^.]*\.(\d\d?|\d{4,})\D*$/);
  return (cell) => {
    if (!cell || (cell >= 'A' && cell < '{')) return Number.NaN;
    const plain = hasComma && cell.includes('.') ? Number.NaN : Number(cell);
    if (Number.isFinite(plain) || !AMOUNT.test(cell)) return plain;
    const digits = hasComma ? cell.replace(/[^\d,]/g, '').replace(',', '.') : cell.replace(/[^\d.]/g, '');
    return Number(digits) * (/[-−(]/.test(cell) ? -1 : 1);
  };
}

const isLabel = (cell: Cell): boolean => Boolean(cell) && cell!.length <= LONGEST_LABEL && TOTAL_WORD.test(cell!);

/** Where nearly all columns are rates, as in a table of districts and their states, a row with a sum is a record too. */
function sumsEnough(terms: readonly number[], amounts: readonly number[]): boolean {
  return terms.length * 4 >= amounts.filter(Boolean).length;
}

/** Whether the two ends of a long table give a reason to add up all of it, which takes many times as long. */
export function mayHoldTotals(head: readonly GridRecord[], tail: readonly GridRecord[]): boolean {
  if ([...head, ...tail].some(({ cells }) => cells.some(isLabel))) return true;
  const read = amountReader(head.map(({ cells }) => cells));
  const rows = tail.map(({ cells }) => cells.map(read)).filter((amounts) => !amounts.every(Number.isNaN));
  const isKeyless = ({ cells }: GridRecord): boolean => !isFilled(cells[0]) && cells.some(isFilled);
  if (tail.slice(-MOST_NOTES).some(isKeyless) && !head.slice(0, 2).some(isKeyless)) return true;
  const [first = [], ...below] = head.map(({ cells }) => cells.map(read));
  const mayStartWithTotal = first.some((amount, at) => {
    const sum = new Sum();
    for (const row of below) if (row[at]) sum.add(row[at]);
    return sum.terms >= SURE_TERMS && sum.isDwarfedBy(amount) && Math.abs(amount) > Math.abs(sum.value);
  });
  // A last total is either the sum of a group that starts within these rows, or larger than all of them together.
  const mayBeTotal = (amount: number, at: number, fromEnd: number): boolean => {
    const sum = new Sum();
    for (const row of rows.slice(0, -1 - fromEnd).reverse()) {
      if (row[at]) sum.add(row[at]);
      if (amount && (fromEnd > 0 ? sum.isSurely(amount) : sum.equals(amount) && sum.isTelling(amount))) return true;
    }
    return Math.abs(amount) > Math.max(sum.largest, Math.abs(sum.value));
  };
  const ends = rows.slice(-LAST_ROWS).reverse();
  const standsOut = (row: readonly number[], fromEnd: number): boolean =>
    row.filter((amount, at) => mayBeTotal(amount, at, fromEnd)).length > row.filter(Boolean).length * BY_CHANCE;
  return mayStartWithTotal || ends.some(standsOut);
}

export interface Totals {
  readonly lines: readonly number[];
  /** Where the only row of totals ends the table: that row and the notes below it. */
  readonly footerRows: number | undefined;
}

/**
 * Finds rows that are sums of others: of all rows above, of those since the last such row, or of all below the first.
 * Small numbers add up by chance, so a row needs a label, or must end the table and sum enough numbers, or must be a
 * long sum of many.
 */
export class TotalsFinder {
  #read: ReturnType<typeof amountReader> | undefined;
  /** By column: over all rows, over those that are no totals, and over those since the last total. */
  readonly #sums: [all: Sum[], data: Sum[], group: Sum[]] = [[], [], []];
  readonly #belowFirst: Sum[] = [];
  readonly #certain: number[] = [];
  #hasSummed = false;
  #filledSoFar: number[] = [];
  #first: { readonly row: GridRecord; readonly isLabelled: boolean } | undefined;
  #previous: readonly Cell[] = [];
  readonly #labelled: number[] = [];
  #labelsThatAddUp = 0;
  #plainLabels = 0;
  #summing: number[] = [];
  #evidence = 0;
  /** The last row with a number, and the rows below it. */
  #end: GridRecord[] = [];

  push(rows: readonly GridRecord[]): void {
    if (rows.length > 0) this.#read ??= amountReader(rows.map(({ cells }) => cells));
    for (const row of rows) this.#step(row);
  }

  /** For each column in which the row equals the sum, how many numbers make it. Empty if too many columns differ. */
  #agreement(cells: readonly Cell[], amounts: readonly number[], sums: readonly Sum[], label: number): number[] {
    const terms: number[] = [];
    let differing = 0;
    for (let index = 0; index < amounts.length; index++) {
      const [amount, sum] = [amounts[index]!, sums[index]];
      if (!amount || !sum) continue;
      if (sum.equals(amount) && (label >= 0 || sum.isTelling(amount))) terms.push(sum.terms);
      // The key of a group, such as its year, repeats in its total.
      else if (cells[index] !== this.#previous[index] || label < 0) differing++;
    }
    if (terms.length === 0 || terms.length > differing) return terms;
    if (sumsEnough(terms, amounts) && amounts.some((amount, at) => sums[at]?.isSurely(amount))) return terms;
    const isMarked = label >= 0 || !isFilled(cells[0]);
    return (isMarked && terms.length === differing) || label === cells.findIndex(isFilled) ? terms : [];
  }

  #step(row: GridRecord): void {
    const { cells, line } = row;
    const amounts = [...cells].map(this.#read!);
    const label = cells.findIndex((cell, at) => Number.isNaN(amounts[at]) && isLabel(cell));
    if (label >= 0 && PLAIN_LABEL.test(cells.find(isFilled)!)) this.#plainLabels++;
    if (!this.#first) this.#filledSoFar = [...cells.keys()];
    this.#first ??= { row, isLabelled: label >= 0 };
    const followsSum = this.#end.length > 0 && this.#end[0]!.line === this.#summing.at(-1);
    if (
      label < 0 &&
      (amounts.every(Number.isNaN) ||
        (followsSum && [STATISTIC, NOTE].some((start) => start.test(cells.find(isFilled) ?? ''))))
    ) {
      this.#end = this.#end.length > 0 && this.#end.length < MOST_NOTES ? [...this.#end, row] : [];
      return;
    }
    const [all, data, group] = this.#sums;
    let terms = this.#agreement(cells, amounts, all, label);
    // If the row sums all others, then those of them that added up did so by chance.
    if (terms.length > 0) [this.#summing, this.#evidence] = [[], 0];
    for (const sums of [data, group]) if (terms.length === 0) terms = this.#agreement(cells, amounts, sums, label);
    const hasNewGap = this.#filledSoFar.some((index) => !isFilled(cells[index]));
    if (label >= 0) this.#labelled.push(line);
    if (label >= 0 && terms.some((count) => count > 1)) this.#labelsThatAddUp++;
    if (terms.length > 0) {
      // 3 below 1 and 2 proves nothing.
      const beyondChance = terms.reduce((sum, count) => sum + Math.max(count - 2, 0), 0);
      const lacksKey = hasNewGap || (Number.isNaN(amounts[0]) && !Number.isNaN(this.#read!(this.#previous[0])));
      const isExact = amounts.some((amount, at) => !isRound(amount) && all[at]?.equals(amount));
      const anySum = (test: (sum: Sum, amount: number) => boolean): boolean =>
        this.#sums.some((sums) => amounts.some((amount, at) => sums[at] && test(sums[at], amount)));
      // One column alone adds up in a budget of round numbers, and again and again in a series such as 1, 1, 2, 4.
      const isOrdinary = terms.length === 1 && label < 0 && !lacksKey && !EVERYTHING.test(cells[0] ?? '');
      const isUnlikely = (sum: Sum, amount: number): boolean =>
        sum.equals(amount) && !isRound(amount) && (!this.#hasSummed || sum.isDwarfedBy(amount));
      if (!isOrdinary || anySum(isUnlikely)) this.#evidence += beyondChance + (lacksKey ? 2 + Number(isExact) : 0);
      if (sumsEnough(terms, amounts) && anySum((sum, amount) => sum.isSurely(amount))) this.#certain.push(line);
      this.#hasSummed = true;
      this.#summing.push(line);
    }
    const isData = label < 0 && terms.length === 0;
    if (isData && hasNewGap) this.#filledSoFar = this.#filledSoFar.filter((index) => isFilled(cells[index]));
    if (!isData) group.length = 0;
    const below = row === this.#first.row ? [] : [this.#belowFirst];
    for (const sums of isData ? [all, data, group, ...below] : [all]) {
      for (let index = 0; index < amounts.length; index++) {
        if (!amounts[index]) continue;
        sums[index] ??= new Sum();
        sums[index]!.add(amounts[index]!);
      }
    }
    [this.#previous, this.#end] = [cells, [row]];
  }

  #startsWithTotal(): boolean {
    if (!this.#first?.isLabelled) return false;
    const { cells } = this.#first.row;
    const label = cells.findIndex(isLabel);
    return this.#agreement(cells, Array.from(cells, this.#read!), this.#sums[1], label).some((count) => count > 1);
  }

  /** With `trustsLabel`, a last row that starts with `Total` counts whatever its numbers are. */
  result(trustsLabel: boolean): Totals {
    const [last, ...notes] = this.#end;
    const addingUp = this.#labelsThatAddUp + Number(this.#startsWithTotal());
    const lines = new Set(addingUp > 0 && addingUp * 3 >= this.#labelled.length ? this.#labelled : []);
    const first = this.#first?.row;
    if (first?.cells.some((cell, at) => this.#belowFirst[at]?.isSurely(this.#read!(cell)))) lines.add(first.line);
    for (const line of this.#certain) lines.add(line);
    const endsInSum = last !== undefined && this.#summing.at(-1) === last.line && this.#evidence >= 3;
    if (endsInSum) for (const line of this.#summing) lines.add(line);
    const isLabelled = last && last !== first && PLAIN_LABEL.test(last.cells.find(isFilled) ?? '');
    if (trustsLabel && isLabelled && this.#plainLabels === 1) lines.add(last.line);
    const endsTable = last !== undefined && lines.has(last.line);
    return {
      footerRows: endsTable && lines.size === 1 ? this.#end.length : undefined,
      lines: [...lines, ...(endsTable ? notes.map(({ line }) => line) : [])].sort((a, b) => a - b),
    };
  }
}
