import { type Column, type ColumnType, column } from '../../table/schema.ts';
import { denseField, SPARSE_INDICES, SPARSE_VALUES } from '../../table/vector.ts';
import { exactIsoText, isClockReading, offsetAt } from '../../values/clock.ts';
import { isPlainObject, losslessJson } from '../../values/json.ts';

/** The values that a column takes from a caller. DuckDB's casts would round, wrap or guess, so these are checked first. */
export interface FieldKind {
  /** Finishes the sentence "it must be …". */
  readonly wanted: string;
  /** The value as a text that casts to the column's type without loss, or undefined if there is none. */
  format(value: unknown): string | undefined;
  /** Whether that text is JSON. */
  readonly isJson?: boolean;
}

const INTEGER_BITS: Readonly<Record<string, bigint>> = { TINY: 8n, SMALL: 16n, '': 32n, BIG: 64n, HUGE: 128n };
const ISO_TIME =
  /^(\d{4}-\d\d-\d\d)(?:[T ]((?:[01]\d|2[0-3]):[0-5]\d)(?:(:[0-5]\d)(\.\d{1,9})?)?(Z|[+-](?:[01]\d|2[0-3]):[0-5]\d)?)?$/;

function integerKind({ sqlType }: Column): FieldKind {
  const [, unsigned, size] = /^(U?)(\w*?)INT/.exec(sqlType)!;
  const bits = INTEGER_BITS[size!]!;
  const [lowest, highest] = unsigned ? [0n, 2n ** bits - 1n] : [-(2n ** (bits - 1n)), 2n ** (bits - 1n) - 1n];
  return {
    wanted:
      bits < 64n
        ? `a whole number from ${lowest} to ${highest}`
        : `a whole number (${sqlType}), as text if it is beyond 2^53`,
    format(value) {
      const isLongText = typeof value === 'string' && /^-?\d{16,39}$/.test(value);
      if (!isLongText && typeof value !== 'bigint' && !Number.isSafeInteger(value)) return undefined;
      const integer = BigInt(value as number);
      return integer >= lowest && integer <= highest ? String(integer) : undefined;
    },
  };
}

function doubleKind({ sqlType }: Column): FieldKind {
  const fits = (value: number): boolean =>
    sqlType !== 'FLOAT' || Number.isFinite(Math.fround(value)) === Number.isFinite(value);
  return {
    wanted: 'a number',
    format: (value) =>
      typeof value === 'number' && fits(value) ? (Object.is(value, -0) ? '-0' : String(value)) : undefined,
  };
}

function decimalKind({ sqlType }: Column): FieldKind {
  const [width, scale] = sqlType.match(/\d+/g)!.map(Number) as [number, number];
  const shape = new RegExp(String.raw`^-?(0|\d{0,${width - scale}})(\.\d{0,${scale}}0*)?$`);
  return {
    wanted: `a number with up to ${width - scale} digits before the point and ${scale} after it`,
    format(value) {
      const isTiny =
        typeof value === 'number' && String(value).includes('e-') && Number(value.toFixed(scale)) === value;
      const text = isTiny ? value.toFixed(scale) : String(value);
      return ['number', 'bigint', 'string'].includes(typeof value) && /\d/.test(text) && shape.test(text)
        ? text
        : undefined;
    },
  };
}

/** The digits of a second that each type of timestamp keeps. */
const SECOND_DIGITS: Readonly<Record<string, number>> = { TIMESTAMP_S: 0, TIMESTAMP_MS: 3, TIMESTAMP_NS: 9 };

/** A Date is an instant, unless a table gave it for a time without a zone. */
function isoText(value: unknown): unknown {
  if (!(value instanceof Date)) return value;
  return isClockReading(value) ? exactIsoText(value)?.slice(0, -1) : exactIsoText(value);
}

function timeKind({ type, sqlType }: Column, timeZone: string): FieldKind {
  const digits = SECOND_DIGITS[sqlType] ?? 6;
  return {
    wanted:
      type === 'date'
        ? 'a date such as "2026-01-31"'
        : `a time such as "2026-01-31T09:30:00Z", with up to ${digits} decimals`,
    format(value) {
      const text = isoText(value);
      const [, day, minute = '00:00', second = ':00', fraction = '', zone = ''] =
        (typeof text === 'string' && ISO_TIME.exec(text)) || [];
      if (day === undefined || !new Date(day).toJSON()?.startsWith(day)) return undefined;
      // new Date('2026-01-31') is midnight in UTC.
      if (type === 'date') return /[1-9]/.test(minute + second + fraction + zone) ? undefined : day;
      if (/[1-9]/.test(fraction.slice(1 + digits))) return undefined;
      if (zone === '' || sqlType.includes('ZONE')) return `${day} ${minute}${second}${fraction}${zone}`;
      const instant = Date.parse(`${day}T${minute}${second}${zone}`);
      return new Date(instant + offsetAt(instant, timeZone)).toJSON().slice(0, -5) + fraction;
    },
  };
}

/** Parts of a nested value as JSON, each checked as a column of its type would be. Undefined if one does not fit. */
function formatParts(values: readonly unknown[], kindAt: (position: number) => FieldKind): string[] | undefined {
  const parts = Array.from(values, (value, position) => {
    if (value === null) return 'null';
    const { format, isJson } = kindAt(position);
    const text = format(value);
    return text === undefined || isJson ? text : JSON.stringify(text);
  });
  return parts.includes(undefined) ? undefined : (parts as string[]);
}

function listKind({ name, sqlType }: Column, timeZone: string): FieldKind {
  const [, itemType, length] = /^(.*)\[(\d*)\]$/s.exec(sqlType)!;
  const item = fieldKind(column(name, itemType!), timeZone);
  return {
    wanted: `a list${length && ` of ${length}`}, with each item ${item.wanted}`,
    format(value) {
      const fits = Array.isArray(value) && (length === '' || value.length === Number(length));
      const items = fits ? formatParts(value, () => item) : undefined;
      return items && `[${items.join()}]`;
    },
  };
}

/** What stands between the commas of a type such as `STRUCT(a INTEGER, "b,c" DECIMAL(4,2))`. */
function typeArguments(sqlType: string): string[] {
  const parts = [''];
  let depth = 0;
  for (const [token] of sqlType.slice(sqlType.indexOf('(') + 1, -1).matchAll(/"[^"]*"|'[^']*'|./gs)) {
    depth += Number(token === '(') - Number(token === ')');
    if (token === ',' && depth === 0) parts.push('');
    else parts[parts.length - 1] += token;
  }
  return parts.map((part) => part.trim());
}

function jsonObject(names: readonly string[], parts: readonly string[] | undefined): string | undefined {
  return parts && `{${parts.map((part, position) => `${JSON.stringify(names[position])}:${part}`).join()}}`;
}

function structKind({ sqlType }: Column, timeZone: string): FieldKind {
  const fields = typeArguments(sqlType).map((field) => {
    const [, quoted, bare, type] = /^(?:"((?:[^"]|"")*)"|(\S+)) (.*)$/s.exec(field)!;
    const name = bare ?? quoted!.replaceAll('""', '"');
    return { name, ...fieldKind(column(name, type!), timeZone) };
  });
  const names = fields.map(({ name }) => name);
  return {
    wanted: `an object with ${fields.map(({ name, wanted }) => `"${name}" as ${wanted}`).join(', and ')}`,
    format: (value) =>
      isPlainObject(value)
        ? jsonObject(
            names,
            formatParts(
              names.map((name) => value[name]),
              (position) => fields[position]!,
            ),
          )
        : undefined,
  };
}

/** A map is given as an object, or as the list of `{ key, value }` that a table gives. */
function mapKind({ name, sqlType }: Column, timeZone: string): FieldKind {
  const [key, item] = typeArguments(sqlType).map((type) => fieldKind(column(name, type), timeZone)) as [
    FieldKind,
    FieldKind,
  ];
  return {
    wanted: `a list of { key, value }, with each key ${key.wanted} and each value ${item.wanted}`,
    format(given) {
      if (!isPlainObject(given) && !Array.isArray(given)) return undefined;
      const entries = Array.isArray(given) ? given.map((entry) => [entry?.key, entry?.value]) : Object.entries(given);
      // An object's keys are texts, also where they stand for numbers.
      const keys = entries.map(
        ([each]) => key.format(each) ?? (String(Number(each)) === each ? key.format(Number(each)) : undefined),
      );
      const values = formatParts(
        entries.map(([, value]) => value),
        () => item,
      );
      return keys.includes(undefined) ? undefined : jsonObject(keys as string[], values);
    },
  };
}

/** In a text, `\xFF` stands for a byte that is not ASCII. */
function binaryKind(): FieldKind {
  const escaped = (bytes: Uint8Array): string => Buffer.from(bytes).toString('hex').replace(/../g, '\\x$&');
  return {
    wanted: 'bytes, or a text such as "ab\\xFF"',
    format: (value) => (value instanceof Uint8Array ? escaped(value) : textKind().format(value)),
  };
}

function vectorKind({ sqlType, meta }: Column): FieldKind {
  const isNumbers = (value: unknown): value is number[] =>
    Array.isArray(value) && value.every((item) => typeof item === 'number');
  if (!sqlType.includes(SPARSE_INDICES)) {
    const { length } = sqlType.split(',');
    return {
      wanted: `a list of ${length} numbers`,
      format: (value) =>
        isNumbers(value) && value.length === length
          ? losslessJson(Object.fromEntries(value.map((item, index) => [denseField(index), item])))
          : undefined,
    };
  }
  const size = meta?.vector?.size ?? 0;
  const rises = (index: number, at: number, all: number[]): boolean =>
    Number.isInteger(index) && index > (all[at - 1] ?? -1) && index < size;
  return {
    wanted: `{ indices, values }, with rising indices below ${size}`,
    format(value) {
      const { indices, values } = Object(value);
      const isSound =
        isNumbers(indices) && isNumbers(values) && indices.length === values.length && indices.every(rises);
      return isSound ? losslessJson({ [SPARSE_INDICES]: indices, [SPARSE_VALUES]: values }) : undefined;
    },
  };
}

function textKind(): FieldKind {
  // Half of a surrogate pair has no UTF-8 form.
  return {
    wanted: 'a text',
    format: (value) => (typeof value === 'string' && !/\p{Cs}/u.test(value) ? value : undefined),
  };
}

const KINDS: Partial<Record<ColumnType, (column: Column, timeZone: string) => FieldKind>> = {
  boolean: () => ({
    wanted: 'true or false',
    format: (value) => (typeof value === 'boolean' ? String(value) : undefined),
  }),
  integer: integerKind,
  double: doubleKind,
  decimal: decimalKind,
  date: timeKind,
  timestamp: timeKind,
  binary: binaryKind,
  list: listKind,
  vector: vectorKind,
  struct: (input, timeZone) => (input.sqlType.startsWith('MAP') ? mapKind : structKind)(input, timeZone),
};

/** `timeZone` is the time zone of the training run. */
export function fieldKind(input: Column, timeZone: string): FieldKind {
  return { ...(KINDS[input.type] ?? textKind)(input, timeZone), isJson: isNested(input) || input.sqlType === 'JSON' };
}

export function isNested({ type }: Column): boolean {
  return type === 'list' || type === 'struct' || type === 'vector';
}
