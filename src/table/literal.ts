import { UserError } from '../errors/user-error.ts';
import { isClockReading } from '../values/clock.ts';
import { isPlainObject } from '../values/json.ts';

export function quoteName(name: string): string {
  if (typeof name !== 'string' || name === '' || name.includes('\0')) {
    throw new UserError(`${JSON.stringify(name)} cannot name a column. Give a text that is not empty.`);
  }
  return `"${name.replaceAll('"', '""')}"`;
}

export function quoteText(text: string): string {
  // A NUL would end the query where it stands.
  return text
    .split('\0')
    .map((piece) => `'${piece.replaceAll("'", "''")}'`)
    .join(' || chr(0) || ');
}

/** Formats a JavaScript value as SQL. */
export function literal(value: unknown): string {
  if (value === null) return 'NULL';
  if (typeof value === 'string') return quoteText(value);
  if (typeof value === 'boolean' || typeof value === 'bigint') return String(value);
  if (typeof value === 'number') return numberLiteral(value);
  if (value instanceof Date && !Number.isNaN(value.getTime()))
    return `${isClockReading(value) ? 'TIMESTAMP' : 'TIMESTAMPTZ'} '${value.toISOString()}'`;
  if (value instanceof Uint8Array) return `unhex('${Buffer.from(value).toString('hex')}')`;
  if (Array.isArray(value)) return `[${value.map(literal).join(', ')}]`;
  if (isPlainObject(value) && Object.keys(value).length > 0) {
    const fields = Object.entries(value).map(([key, item]) => `${quoteName(key)}: ${literal(item)}`);
    return `{${fields.join(', ')}}`;
  }
  throw new UserError(
    `${describeValue(value)} cannot be a value in SQL. Use a string, number, bigint, boolean, Date, list or null.`,
  );
}

function numberLiteral(value: number): string {
  if (Object.is(value, -0)) return `'-0.0'::DOUBLE`;
  if (Number.isSafeInteger(value)) return String(value);
  // Without an exponent DuckDB reads a DECIMAL, which is not the same number.
  return Number.isFinite(value) ? value.toExponential() : `'${value}'::DOUBLE`;
}

/** Rewrites numbers such as 7e-1 as 0.7, wherever DuckDB turns that DECIMAL into the same double. */
export function typedOut(numbers: string): string {
  return numbers.replace(/(\d)\.?(\d*)e([+-]\d+)/g, (formatted, first: string, rest: string, exponent: string) => {
    const [value, scale] = [Number(formatted), rest.length - Number(exponent)];
    // A value that 32 bits hold exactly, as one read from such a column, compares rightly as it is.
    if (Math.fround(value) === value && rest.length > 6) return formatted;
    if (scale < 1 || scale > 18 || !Number.isSafeInteger(Number(first + rest))) return formatted;
    const digits = (first + rest).padStart(scale + 1, '0');
    return `${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
  });
}

/** Names a value's kind for an error message, without showing its content. */
export function describeValue(value: unknown): string {
  if (value === undefined || value === null) return String(value);
  if (value instanceof Date && Number.isNaN(value.getTime())) return 'an invalid Date';
  const kind = typeof value === 'object' ? (value.constructor?.name ?? 'object') : typeof value;
  return `${/^[aeiou]/i.test(kind) ? 'an' : 'a'} ${kind}`;
}
