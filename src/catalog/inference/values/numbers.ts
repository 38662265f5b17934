import { quoteText } from '../../../table/literal.ts';
import type { Demand, NumberFormat } from './value-format.ts';

type TypedNumber = NumberFormat & { readonly sqlType: string };

// These patterns run in JavaScript on a sample and in DuckDB on every row, so they keep to what both understand.
const SPACERS = "' \u00a0\u202f\u2009\u2019";
const SPECIAL = '[+-]?(?:[iI]nf|INF|[iI]nfinity|nan|NaN)';
/** A leading zero or a telephone's plus would be lost in a number, and no program prints one as `51E02` or `1E999`. */
const IDENTIFIER = String.raw`[+-]?0\d.*|\+\d{8,}|\d{2,}E\d+|\d+[eE]0\d+|\d+[eE](?:309|3[1-9]\d|[4-9]\d\d)`;
/** So would the last digits of these, in a double. */
const LONG_INTEGER = String.raw`[+-]?(?:9\d{15}|\d{17,19})(?:[.,]0*)?`;
const CURRENCY = /[$€£¥￥₹₩]/;
const [TYPOGRAPHIC, ASCII] = ['\u2212－．，０１２３４５６７８９', '--.,0123456789'];
/** `(5)` and `5-` are how accountants write -5. */
const NEGATIVE = String.raw`^(?:\((.+)\)|(.+)-)$`;

const isWhole = (sqlType: string): boolean => sqlType.endsWith('INT') || sqlType.endsWith('INTEGER');
const currencyPattern = (currency: string): string => `[ \u00a0]?[${currency}][ \u00a0]?`;

function undecorate(value: string, { decorated, currency }: NumberFormat): string {
  if (!decorated) return value;
  const plain = [...value].map((character) => ASCII[TYPOGRAPHIC.indexOf(character)] ?? character).join('');
  return (currency ? plain.replace(new RegExp(currencyPattern(currency)), '') : plain).replace(
    new RegExp(NEGATIVE),
    '-$1$2',
  );
}

function undecorateInSql(text: string, { decorated, currency }: NumberFormat): string {
  if (!decorated) return text;
  const plain = `translate(${text}, '${TYPOGRAPHIC}', '${ASCII}')`;
  const bare = currency ? `regexp_replace(${plain}, ${quoteText(currencyPattern(currency))}, '')` : plain;
  return String.raw`regexp_replace(${bare}, '${NEGATIVE}', '-\1\2')`;
}

function patternOf({ decimal = '.', grouped, forced, sqlType }: TypedNumber): string {
  const mark = `[${decimal === '.' ? ',' : '.'}${SPACERS}]`;
  const lakhs = decimal === '.' ? String.raw`|[1-9]\d?(?:,\d\d)+,\d{3}` : '';
  const whole = grouped ? String.raw`(?:\d+|[1-9]\d{0,2}(?:${mark}\d{3})+${lakhs})` : String.raw`\d+`;
  if (isWhole(sqlType)) return `[+-]?${whole}${forced ? `(?:[${decimal}]0*)?` : ''}`;
  return String.raw`[+-]?(?:${whole}(?:[${decimal}]\d*)?|[${decimal}]\d+)(?:[eE][+-]?\d{1,3})?|${SPECIAL}`;
}

function exceptionsOf({ forced, sqlType }: TypedNumber): string | undefined {
  if (forced) return undefined;
  return isWhole(sqlType) ? IDENTIFIER : `${IDENTIFIER}|${LONG_INTEGER}`;
}

const compiled = new Map<string, RegExp>();

function fullMatch(pattern: string): RegExp {
  if (!compiled.has(pattern)) compiled.set(pattern, new RegExp(`^(?:${pattern})$`));
  return compiled.get(pattern)!;
}

function fitsAll(format: TypedNumber, values: readonly string[]): boolean {
  const [pattern, exceptions] = [fullMatch(patternOf(format)), fullMatch(exceptionsOf(format) ?? '(?!)')];
  return values.every((value) => {
    const plain = undecorate(value, format);
    return pattern.test(plain) && !exceptions.test(plain);
  });
}

/** The ways to read all these values as numbers: none, one, or two where `1,234` leaves it open. */
export function numberFormatsOf(values: readonly string[], demand: Demand): TypedNumber[] {
  const forced = demand.sqlType !== undefined;
  // A column of nothing but `(1)` and `(2)` is labels.
  if (!forced && !values.some((value) => /[\d０-９]/.test(value) && !/^\(\d\)$/.test(value))) return [];
  const all = values.join('\n');
  const currency = CURRENCY.exec(all)?.[0];
  const decorated = currency !== undefined || new RegExp(`[${TYPOGRAPHIC})]|-$`, 'm').test(all);
  const decimals = demand.decimal ? [demand.decimal] : /[.,．，]/.test(all) ? (['.', ','] as const) : [undefined];
  return decimals.flatMap((decimal) => {
    const simplestFirst = (demand.sqlType ? [demand.sqlType] : ['BIGINT', 'DOUBLE']).flatMap((sqlType) =>
      [false, true].map(
        (grouped): TypedNumber => ({ kind: 'number', sqlType, decimal, grouped, decorated, currency, forced }),
      ),
    );
    return simplestFirst.find((format) => fitsAll(format, values)) ?? [];
  });
}

/** Whether a text is a number in some locale, or an id made of digits. */
export function looksLikeNumber(value: string): boolean {
  const isOnlyDigitsAndSigns = /[\d０-９]/.test(value) && !/[a-df-z:/]|\d-\d/i.test(value);
  return (
    isOnlyDigitsAndSigns &&
    (/^-?\d+(\.\d+)?$/.test(value) || numberFormatsOf([value], { sqlType: 'DOUBLE' }).length > 0)
  );
}

/** SQL for the text that DuckDB can cast. */
export function plainNumber(raw: string, format: NumberFormat): string {
  const { decimal = '.', grouped } = format;
  const text = undecorateInSql(raw, format);
  if (grouped) return `translate(${text}, ${quoteText(`${decimal}${decimal === '.' ? ',' : '.'}${SPACERS}`)}, '.')`;
  return decimal === '.' ? text : `replace(${text}, ',', '.')`;
}

/** SQL that is true for the usual values at a fraction of a pattern's cost. It may be false for others that fit. */
function surelyFits(text: string, { sqlType, decimal }: TypedNumber): string | undefined {
  if (isWhole(sqlType)) return `TRY_CAST(${text} AS ${sqlType})::VARCHAR = ${text}`;
  if (decimal !== '.' || sqlType !== 'DOUBLE') return undefined;
  const startsWell = `${text} >= '1' OR prefix(${text}, '0.') OR prefix(${text}, '-0.') OR ${text} BETWEEN '-1' AND '-:'`;
  const isNoCode = `contains(${text}, '.') OR NOT (contains(${text}, 'e') OR contains(${text}, 'E'))`;
  return `abs(TRY_CAST(${text} AS DOUBLE)) < 9e15 AND (${startsWell}) AND (${isNoCode}) AND NOT contains(${text}, '_')`;
}

export function numberFits(text: string, format: TypedNumber): string {
  const has = (pattern: string): string => `regexp_full_match(${undecorateInSql(text, format)}, ${quoteText(pattern)})`;
  const exceptions = exceptionsOf(format);
  const conditions = [
    has(patternOf(format)),
    `TRY_CAST(${plainNumber(text, format)} AS ${format.sqlType}) IS NOT NULL`,
    ...(exceptions ? [`NOT ${has(exceptions)}`] : []),
    // The first point or comma has to be looked at, since it may be either mark.
    ...(format.decimal ? [] : [`NOT ${has('.*[.,].*')}`]),
  ].join(' AND ');
  const shortcut = surelyFits(text, format);
  return shortcut ? `CASE WHEN ${shortcut} THEN true ELSE ${conditions} END` : conditions;
}
