import { quoteText } from '../../table/literal.ts';
import type { Demand, NumberSpelling } from './spelling.ts';

type TypedNumber = NumberSpelling & { readonly sqlType: string };

// These patterns run in JavaScript on a sample and in DuckDB on every row, so they keep to what both understand.
const SPACERS = "' \u00a0\u202f\u2009\u2019";
const MINUS = '\u2212';
const SPECIAL = '[+-]?(?:[iI]nf|INF|[iI]nfinity|nan|NaN)';
/** A leading zero or a telephone's plus would be lost in a number. */
const IDENTIFIER = String.raw`[+-]?0\d.*|\+\d{8,}`;
/** So would the last digits of these, in a double. */
const LONG_INTEGER = String.raw`[+-]?(?:9\d{15}|\d{17,19})`;

const isWhole = (sqlType: string): boolean => sqlType.endsWith('INT') || sqlType.endsWith('INTEGER');

function patternOf({ decimal = '.', grouped, forced, sqlType }: TypedNumber): string {
  const mark = `[${decimal === '.' ? ',' : '.'}${SPACERS}]`;
  const lakhs = decimal === '.' ? String.raw`|[1-9]\d?(?:,\d\d)+,\d{3}` : '';
  const whole = grouped ? String.raw`(?:\d+|[1-9]\d{0,2}(?:${mark}\d{3})+${lakhs})` : String.raw`\d+`;
  const sign = grouped ? `[+${MINUS}-]?` : '[+-]?';
  if (isWhole(sqlType)) return `${sign}${whole}${forced ? `(?:[${decimal}]0*)?` : ''}`;
  return String.raw`${sign}(?:${whole}(?:[${decimal}]\d*)?|[${decimal}]\d+)(?:[eE][+-]?\d{1,3})?|${SPECIAL}`;
}

function exceptionsOf({ forced, sqlType }: TypedNumber): string | undefined {
  if (forced) return undefined;
  return isWhole(sqlType) ? IDENTIFIER : `${IDENTIFIER}|${LONG_INTEGER}`;
}

const compiled = new Map<string, RegExp>();

function matches(pattern: string, value: string): boolean {
  if (!compiled.has(pattern)) compiled.set(pattern, new RegExp(`^(?:${pattern})$`));
  return compiled.get(pattern)!.test(value);
}

function fitsAll(spelling: TypedNumber, values: readonly string[]): boolean {
  const [pattern, exceptions] = [patternOf(spelling), exceptionsOf(spelling)];
  return values.every((value) => matches(pattern, value) && !(exceptions && matches(exceptions, value)));
}

/** The ways to read all these values as numbers: none, one, or two where `1,234` leaves it open. */
export function numberSpellings(values: readonly string[], demand: Demand): TypedNumber[] {
  const forced = demand.sqlType !== undefined;
  if (!forced && !values.some((value) => /\d/.test(value))) return [];
  const hasMark = values.some((value) => /[.,]/.test(value));
  const decimals = demand.decimal ? [demand.decimal] : hasMark ? (['.', ','] as const) : [undefined];
  return decimals.flatMap((decimal) => {
    const simplestFirst = (demand.sqlType ? [demand.sqlType] : ['BIGINT', 'DOUBLE']).flatMap((sqlType) =>
      [false, true].map((grouped): TypedNumber => ({ kind: 'number', sqlType, decimal, grouped, forced })),
    );
    const fitting = simplestFirst.find((spelling) => fitsAll(spelling, values));
    return fitting ? [fitting] : [];
  });
}

/** Whether a text is a number in some locale, or an id made of digits. */
export function looksLikeNumber(value: string): boolean {
  return /\d/.test(value) && numberSpellings([value], { sqlType: 'DOUBLE' }).length > 0;
}

/** SQL for the text that DuckDB can cast. */
export function plainNumber(text: string, { decimal = '.', grouped }: NumberSpelling): string {
  if (!grouped) return decimal === '.' ? text : `replace(${text}, ',', '.')`;
  const from = `${decimal}${MINUS}${decimal === '.' ? ',' : '.'}${SPACERS}`;
  return `translate(${text}, ${quoteText(from)}, '.-')`;
}

/** SQL that is true for the usual values at a fraction of a pattern's cost. It may be false for others that fit. */
function surelyFits(text: string, { sqlType, decimal }: TypedNumber): string | undefined {
  if (isWhole(sqlType)) return `TRY_CAST(${text} AS ${sqlType})::VARCHAR = ${text}`;
  if (decimal !== '.' || sqlType !== 'DOUBLE') return undefined;
  const startsWell = `${text} >= '1' OR prefix(${text}, '0.') OR prefix(${text}, '-0.') OR ${text} BETWEEN '-1' AND '-:'`;
  return `abs(TRY_CAST(${text} AS DOUBLE)) < 9e15 AND (${startsWell}) AND NOT contains(${text}, '_')`;
}

export function numberFits(text: string, spelling: TypedNumber): string {
  const has = (pattern: string): string => `regexp_full_match(${text}, ${quoteText(pattern)})`;
  const exceptions = exceptionsOf(spelling);
  const conditions = [
    has(patternOf(spelling)),
    `TRY_CAST(${plainNumber(text, spelling)} AS ${spelling.sqlType}) IS NOT NULL`,
    ...(exceptions ? [`NOT ${has(exceptions)}`] : []),
    // The first point or comma has to be looked at, since it may be either mark.
    ...(spelling.decimal ? [] : [`NOT ${has('.*[.,].*')}`]),
  ].join(' AND ');
  const shortcut = surelyFits(text, spelling);
  return shortcut ? `CASE WHEN ${shortcut} THEN true ELSE ${conditions} END` : conditions;
}
