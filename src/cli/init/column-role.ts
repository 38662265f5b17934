import { isNumeric } from '../../table/schema.ts';
import type { ColumnProfile } from './profile-columns.ts';

export type InputRole = 'numeric' | 'categorical' | 'date' | 'text';
export type Role = InputRole | 'id' | 'constant' | 'unsupported';

/** Up to this many values, a column holds categories, however long their names are. */
const FEW_VALUES = 30;
const WORDS_OF_TEXT = 4;

function isNamedLikeId(name: string): boolean {
  const words = name.replace(/([a-z])([A-Z])/g, '$1 $2').toLowerCase();
  return /(^|[^a-z])(id|uuid|guid|key|index|number|no)$|^id[^a-z]/.test(words);
}

export function roleOf(column: ColumnProfile): Role {
  const { name, type, rows, filled, distinct, words, span } = column;
  if (distinct === 0 || (distinct === 1 && filled === rows)) return 'constant';
  if (type === 'date' || type === 'timestamp') return 'date';
  if (type === 'string' && words >= WORDS_OF_TEXT && distinct > Math.min(FEW_VALUES, filled / 2)) return 'text';
  if ((type === 'string' || type === 'integer') && isNamedLikeId(name))
    return distinct > rows / 4 ? 'id' : 'categorical';
  if (type === 'string') return distinct > Math.max(rows / 2, Math.min(FEW_VALUES, rows - 1)) ? 'id' : 'categorical';
  if (type === 'integer' && distinct === rows && span === rows) return 'id';
  return isNumeric(column) || type === 'boolean' ? 'numeric' : 'unsupported';
}
