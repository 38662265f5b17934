import { column } from '../../../table/schema.ts';
import { dateFormatsOf, looksLikeDate } from './dates.ts';
import { looksLikeNumber, numberFormatsOf } from './numbers.ts';
import type { Demand, ValueFormat } from './value-format.ts';

const MISSING =
  /^(|NA|N\/A|#N\/A|#NA|#(DIV\/0|VALUE|REF|NUM|NULL)!|#NAME\?|<NA>|N\.A\.|NULL|\(null\)|None|nil|NaN|NaT|\\N|\?|\.|--?|–|—)$/i;
export const PADDING = ' \t\u00a0\u3000';
const PADDED = new RegExp(`^[${PADDING}]+|(?<![${PADDING}])[${PADDING}]+$`, 'g');

export function trimCell(text: string): string {
  return text.replace(PADDED, '');
}

export type ValueKind = 'missing' | 'number' | 'date' | 'boolean' | 'text';

export function kindOf(cell: string): ValueKind {
  const value = trimCell(cell);
  if (MISSING.test(value)) return 'missing';
  if (/^(true|false)$/i.test(value)) return 'boolean';
  if (looksLikeNumber(value)) return 'number';
  return looksLikeDate(value) ? 'date' : 'text';
}

export function textFormat({ nullValues = [] }: Demand): ValueFormat {
  return { kind: 'text', sqlType: 'VARCHAR', trim: false, missing: nullValues };
}

/** The formats that fit some of a column's texts. None fits a column of plain text. */
export function guessFormats(texts: ReadonlySet<string>, demand: Demand): ValueFormat[] {
  const trimmed = [...new Set([...texts].map(trimCell))];
  const isMissing = (value: string): boolean =>
    demand.nullValues?.includes(value) || (MISSING.test(value) && !(demand.keepsNaN && /^(nan|NaN)$/.test(value)));
  const values = trimmed.filter((value) => !isMissing(value));
  const cleaning = {
    trim: trimmed.length < texts.size || trimmed.some((value) => !texts.has(value)),
    missing: [...new Set([...trimmed.filter(isMissing), ...(demand.nullValues ?? [])])].sort(),
  };
  const cleaned = <T extends object>(candidates: T[]) => candidates.map((format) => ({ ...format, ...cleaning }));
  const { sqlType, dateFormat, onlyDates } = demand;
  const type = sqlType && column('', sqlType).type;
  if (type === 'integer' || type === 'double' || type === 'decimal') return cleaned(numberFormatsOf(values, demand));
  if (type === 'date' || type === 'timestamp' || dateFormat) return cleaned(dateFormatsOf(values, demand));
  if (sqlType) return [{ kind: 'cast', sqlType, ...cleaning }];
  if (values.length === 0) return [{ kind: 'empty', sqlType: 'VARCHAR', ...cleaning }];
  if (onlyDates) return cleaned(dateFormatsOf(values, demand));
  if (values.every((value) => kindOf(value) === 'boolean'))
    return [{ kind: 'boolean', sqlType: 'BOOLEAN', ...cleaning }];
  return cleaned([...numberFormatsOf(values, demand), ...dateFormatsOf(values, demand)]);
}
