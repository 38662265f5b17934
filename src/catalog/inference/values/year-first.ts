import { looksLikeDate, type TypedDate } from './dates.ts';

const SHORT_DATE = /^(\d\d)([-/.])(\d\d?)\2([0-2]\d|3[01])\b/;

const spanOf = (days: readonly number[]): number => Math.max(...days) - Math.min(...days);

/** How often the dates step against the direction that most of them take. */
function turnsOf(days: readonly number[]): number {
  const falls = days.filter((day, at) => day < (days[at - 1] ?? day)).length;
  return Math.min(falls, days.length - 1 - falls);
}

/** `21/03/04` is read day first, though in Japan it is a day of 2021. Gives that other format, if it is as likely. */
export function yearFirstFormat({ dayFirst, formats }: TypedDate, texts: readonly string[]): string | undefined {
  const dates = dayFirst ? texts.map((text) => text.trim()).filter(looksLikeDate) : [];
  const parts = dates.map((date) => SHORT_DATE.exec(date));
  if (parts.length === 0 || !parts.every((part) => part !== null)) return undefined;
  const format = formats[0]!.replace(/%[dy]/g, (code) => (code === '%d' ? '%y' : '%d'));
  if (dates.every((date) => /^\d\d[-/]\d\d/.test(date))) return format;
  // Half of Europe writes 04.03.21, so the column must speak for the other order: by its span, or by being sorted.
  const days = (year: number, day: number): number[] =>
    parts.map((part) => Date.UTC(2000 + Number(part[year]), Number(part[3]) - 1, Number(part[day])));
  const [usual, reverse] = [days(4, 1), days(1, 4)];
  const isPast = Math.max(...reverse) < Date.UTC(new Date().getUTCFullYear() + 2, 0);
  const isNarrower = spanOf(reverse) < spanOf(usual);
  const isSorted = dates.length > 12 && turnsOf(reverse) * 2 < turnsOf(usual);
  return isNarrower || (isPast && (isSorted || spanOf(reverse) <= 2 * spanOf(usual))) ? format : undefined;
}
