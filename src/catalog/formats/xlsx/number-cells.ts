/** A workbook stores dates, times and ids like 007 as numbers, and only a cell's style tells which. */
export type NumberStyle = 'plain' | 'date' | 'time' | 'duration' | { readonly digits: number };

const DAY_MS = 86_400_000;
const DAYS_FROM_1900_TO_1970 = 25_569;
const DAYS_FROM_1900_TO_1904 = 1462;
/** Excel counts a 29 February 1900, which never was. */
const FALSE_LEAP_DAY = 60;
/** A sum of times may pass a day, but one that passes a year is a date whose style shows only its time. */
const LONGEST_CLOCK_DAYS = 366;

const within = (id: number, ...ranges: [number, number][]): boolean =>
  ranges.some(([from, to]) => id >= from && id <= to);

export function numberStyle(id: number, code: string | undefined): NumberStyle {
  if (code === undefined) {
    if (within(id, [14, 17], [22, 22], [27, 31], [34, 36], [50, 58])) return 'date';
    if (id === 46) return 'duration';
    return within(id, [18, 21], [32, 33], [45, 47]) ? 'time' : 'plain';
  }
  const bare = code.replace(/"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|General/gi, '');
  if (/[yd]|mmm/i.test(bare)) return 'date';
  if (/\[[hms]+\]/i.test(bare)) return 'duration';
  if (/[hs]/i.test(bare)) return 'time';
  return /^00+$/.test(code) ? { digits: code.length } : 'plain';
}

function clock(milliseconds: number): string {
  const hours = String(Math.floor(milliseconds / 3_600_000)).padStart(2, '0');
  return hours + new Date(milliseconds).toISOString().slice(13, -1).replace('.000', '');
}

/** A number as the text that a clean CSV would hold. */
export function numberText(stored: string, style: NumberStyle, countsFrom1904: boolean): string {
  const number = Number(stored);
  const isClock = style === 'duration' ? number < 1e6 : style === 'time' && number < LONGEST_CLOCK_DAYS;
  if (isClock && number >= 0) return clock(Math.round(number * DAY_MS));
  if ((style === 'date' || (style === 'time' && number > 0)) && Math.abs(number) < 3e6) {
    const shift = countsFrom1904 ? DAYS_FROM_1900_TO_1904 : Number(number > 0 && number < FALSE_LEAP_DAY);
    const date = new Date(Math.round((number + shift - DAYS_FROM_1900_TO_1970) * DAY_MS));
    return date.toISOString().replace(/(T00:00:00)?\.000Z$|Z$/, '');
  }
  if (!/^-?\d+$/.test(stored)) return Number.isFinite(number) ? String(number) : stored;
  return typeof style === 'object' && number >= 0 ? stored.padStart(style.digits, '0') : stored;
}
