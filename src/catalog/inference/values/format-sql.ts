import { quoteText } from '../../../table/literal.ts';
import { dateFits, parseDate } from './dates.ts';
import { PADDING } from './guess-formats.ts';
import { numberFits, plainNumber } from './numbers.ts';
import type { Spelling } from './value-format.ts';

/** SQL for a text without its padding, and null where it stands for null. */
export function cleanText(text: string, { trim, missing }: Spelling): string {
  const trimmed = trim ? `trim(${text}, ${quoteText(PADDING)})` : text;
  if (missing.length === 0) return trimmed;
  const isMissing = missing.map((marker) => `${trimmed} = ${quoteText(marker)}`).join(' OR ');
  return `CASE WHEN ${isMissing} THEN NULL ELSE ${trimmed} END`;
}

/** Lists and structs are written as JSON. */
function castable(text: string, sqlType: string): string {
  return /\]$|^(STRUCT|MAP)/.test(sqlType) ? `TRY_CAST(${text} AS JSON)` : text;
}

/** SQL for whether a clean text that is not null has this spelling. */
export function fitsSpelling(text: string, spelling: Spelling): string {
  switch (spelling.kind) {
    case 'number':
      return numberFits(text, spelling);
    case 'date':
      return dateFits(text, spelling);
    case 'boolean':
      return `lower(${text}) = 'true' OR lower(${text}) = 'false'`;
    case 'cast':
      return `TRY_CAST(${castable(text, spelling.sqlType)} AS ${spelling.sqlType}) IS NOT NULL`;
    default:
      return String(spelling.kind === 'text');
  }
}

/** SQL for the value of a text that has this spelling. */
export function parseSpelling(raw: string, spelling: Spelling): string {
  const text = cleanText(raw, spelling);
  if (spelling.kind === 'date') return parseDate(text, spelling);
  const plain = spelling.kind === 'number' ? plainNumber(text, spelling) : castable(text, spelling.sqlType);
  return `(${plain})::${spelling.sqlType}`;
}
