import { quoteText } from '../../../table/literal.ts';
import { trimCell } from './guess-formats.ts';
import type { ValueFormat } from './value-format.ts';

// Programs print values in a few usual ways, which surely fit their format and have no digits that its type drops.
// One pattern checks many such cells side by side, at a fifth of the cost of testing each.

/** Unicode reserves this character for a program's own use. */
const SEPARATOR = '\uffff';
const DOUBLE_DIGITS = 17;

const DAY_OF_YEAR = String.raw`(?:0[1-9]|1[0-2])-(?:0[1-9]|1\d|2[0-8])|(?:0[13-9]|1[0-2])-(?:29|30)|(?:0[13578]|1[02])-31`;
const DAY = String.raw`[12]\d{3}-(?:${DAY_OF_YEAR})|(?:[12]\d(?:0[48]|[2468][048]|[13579][26])|2000)-02-29`;
const BY_TYPE: Readonly<Record<string, string>> = {
  BOOLEAN: '[Tt]rue|TRUE|[Ff]alse|FALSE',
  BIGINT: String.raw`0|-?[1-9]\d{0,17}`,
  DATE: DAY,
  TIMESTAMP: String.raw`(?:${DAY})(?:[T ](?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d{1,6})?)?`,
};

/** Fractions of a fixed length, or else without a zero at the end. */
function doubles(mark: string, places: number | undefined): string {
  if (places && places < DOUBLE_DIGITS)
    return String.raw`-?(?:0|[1-9]\d{0,${Math.min(14, DOUBLE_DIGITS - 1 - places)}})(?:${mark}\d{${places}})?`;
  const fractions = Array.from({ length: 15 }, (_, more) => String.raw`\d{${more}}${mark}\d{0,${15 - more}}[1-9]`);
  const small = String.raw`0${mark}0*[1-9](?:\d{0,15}[1-9])?|[1-9](?:${mark}\d{0,15}[1-9])?e-\d\d`;
  return String.raw`-?(?:(?:0|[1-9]\d{0,14})(?:${mark}0)?|[1-9](?:${fractions.join('|')})|${small})`;
}

/** The pattern of a format's usual values, if it has one. `places` is the length of all fractions, where that is fixed. */
export function usualPattern(format: ValueFormat, places: number | undefined): string | undefined {
  if (format.kind === 'cast' || (format.kind === 'date' && format.formats.length > 0)) return undefined;
  const mark = format.kind === 'number' && format.sqlType === 'DOUBLE' && format.decimal;
  const values = mark ? doubles(`[${mark}]`, places) : BY_TYPE[format.sqlType];
  const markers = format.missing.filter((marker) => marker === trimCell(marker));
  return values && [values, ...markers.map((marker) => marker.replace(/[!-/:-@[-`{-~]/g, '\\$&'))].join('|');
}

/** SQL for whether any of these texts is neither null nor of the pattern. */
export function anyUnusual(texts: readonly string[], pattern: string): string {
  const cells = `concat_ws('${SEPARATOR}', ${texts.join(', ')}, '')`;
  return `NOT regexp_full_match(${cells}, ${quoteText(`(?:(?:${pattern})${SEPARATOR})*`)})`;
}
