import { quoteText } from '../../../table/literal.ts';
import { dateFits, parseDate } from './dates.ts';
import { PADDING } from './guess-formats.ts';
import { unlessNull } from './many-columns.ts';
import { numberFits, plainNumber } from './numbers.ts';
import type { ValueFormat } from './value-format.ts';

/** SQL for a text without its padding, and null where it stands for null. */
export function cleanText(text: string, { trim, missing }: ValueFormat): string {
  const trimmed = trim ? `trim(${text}, ${quoteText(PADDING)})` : text;
  if (missing.length === 0) return trimmed;
  const isMissing = missing.map((marker) => `${trimmed} = ${quoteText(marker)}`).join(' OR ');
  return `CASE WHEN ${isMissing} THEN NULL ELSE ${trimmed} END`;
}

/** Lists and structs are written as JSON. */
function castable(text: string, sqlType: string): string {
  return /\]$|^(STRUCT|MAP)/.test(sqlType) ? `TRY_CAST(${text} AS JSON)` : text;
}

/** SQL for whether a clean text that is not null has this format. */
export function fitsFormat(text: string, format: ValueFormat): string {
  switch (format.kind) {
    case 'number':
      return numberFits(text, format);
    case 'date':
      return dateFits(text, format);
    case 'boolean':
      return `lower(${text}) = 'true' OR lower(${text}) = 'false'`;
    case 'cast':
      return `TRY_CAST(${castable(text, format.sqlType)} AS ${format.sqlType}) IS NOT NULL`;
    default:
      return String(format.kind === 'text');
  }
}

function parseClean(text: string, format: ValueFormat): string {
  if (format.kind === 'date') return parseDate(text, format);
  const plain = format.kind === 'number' ? plainNumber(text, format) : castable(text, format.sqlType);
  return `(${plain})::${format.sqlType}`;
}

/** SQL for the value of a text that has this format. */
export function parseValue(raw: string, format: ValueFormat): string {
  return unlessNull(raw, parseClean(cleanText(raw, format), format));
}
