import type { Finding } from './find-formats.ts';
import { kindOf } from './guess-formats.ts';

const MOSTLY = 0.6;
const DECLARE = 'declare the type in schema';

export const quoted = (value: string): string => JSON.stringify(value.slice(0, 80));

const WITH_UNIT = /^\s*[-(]?([^\d\s]{1,4}\s?)?(-?(?:0|[1-9][\d.,'’\s]*?)(?:[.,]\d+)?)(\s?[^\d\s.,][^\d\s]{0,3})?\s*$/;
const LOCAL_CURRENCY = /\p{Sc}|^(kr|zł|Kč|Ft|S?Fr|Rs|Rp|RM|TL|lei|руб|грн|лв|円|元|원)\.?$/u;
let currencyCodes: ReadonlySet<string> | undefined;

/** Such as `USD 12.50` or `5,10 zł`. `CAD12` is an id. */
function isMoney(value: string): boolean {
  const [, before, amount = '', after] = WITH_UNIT.exec(value.slice(0, 40)) ?? [];
  const unit = before ?? after ?? '';
  if (LOCAL_CURRENCY.test(unit.trim())) return true;
  currencyCodes ??= new Set(Intl.supportedValuesOf('currency'));
  return currencyCodes.has(unit.trim()) && /[\s.,]/.test(unit + amount);
}

/** Why a column that is nearly something else stays text. Undefined for ordinary text, and for ids. */
export function explainText({ seen, misfit }: Finding, marksNumbers: boolean): string | undefined {
  const values = seen.filter((value) => kindOf(value) !== 'missing');
  if (values.length > 0 && values.every((value) => value.endsWith('%') && kindOf(value.slice(0, -1)) === 'number')) {
    return `is read as text, because ${quoted(values[0]!)} is a percentage. Convert it in SQL, or ${DECLARE} as string.`;
  }
  const money = values.every((value) => kindOf(value) === 'number' || isMoney(value)) && values.find(isMoney);
  if (money && !(marksNumbers && kindOf(money) === 'number')) {
    return `is read as text, because ${quoted(money)} has a currency. Convert it in SQL, or ${DECLARE} as string.`;
  }
  const usual = (['number', 'date'] as const).find(
    (kind) => values.filter((value) => kindOf(value) === kind).length > MOSTLY * values.length,
  );
  if (!usual) return undefined;
  const odd = values.find((value) => kindOf(value) !== usual);
  const hasMarks = values.some((value) => /[.,]/.test(value));
  if (usual === 'number' && !hasMarks && (marksNumbers || odd === undefined)) return undefined;
  const start = `holds ${odd === undefined ? '' : 'mostly '}${usual}s, but is read as text`;
  if (odd !== undefined)
    return `${start} because of ${quoted(odd)}. List stand-ins for null in nullValues, or ${DECLARE}.`;
  if (marksNumbers && usual === 'number') return `${start} because they are in quotes. To convert them, ${DECLARE}.`;
  return `${start} because no one spelling fits them all, such as ${quoted(misfit ?? values.find((value) => usual === 'number' && /^[+-]?0\d|e/i.test(value)) ?? values[0]!)}. Mend them, or ${DECLARE}.`;
}
