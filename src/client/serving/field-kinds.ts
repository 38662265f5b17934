import { type Column, type ColumnType, column } from '../../table/schema.ts';
import { denseField, SPARSE_INDICES, SPARSE_VALUES } from '../../table/vector.ts';
import { isPlainObject, losslessJson } from '../../values/json.ts';

/** The values that a column takes from a caller. DuckDB's casts would round, wrap or guess, so these are checked first. */
export interface FieldKind {
  /** Finishes the sentence "it must be …". */
  readonly wanted: string;
  /** The value as a text that casts to the column's type without loss, or undefined if there is none. */
  spell(value: unknown): string | undefined;
}

const INTEGER_BITS: Readonly<Record<string, bigint>> = { TINY: 8n, SMALL: 16n, '': 32n, BIG: 64n, HUGE: 128n };
const ISO_TIME =
  /^(\d{4}-\d\d-\d\d)(?:[T ]((?:[01]\d|2[0-3]):[0-5]\d)(:[0-5]\d(?:\.\d{1,9})?)?(Z|[+-](?:[01]\d|2[0-3]):[0-5]\d)?)?$/;

function integerKind({ sqlType }: Column): FieldKind {
  const [, unsigned, size] = /^(U?)(\w*?)INT/.exec(sqlType)!;
  const bits = INTEGER_BITS[size!]!;
  const [lowest, highest] = unsigned ? [0n, 2n ** bits - 1n] : [-(2n ** (bits - 1n)), 2n ** (bits - 1n) - 1n];
  return {
    wanted:
      bits < 64n
        ? `a whole number from ${lowest} to ${highest}`
        : `a whole number (${sqlType}), as text if it is beyond 2^53`,
    spell(value) {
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
    spell: (value) =>
      typeof value === 'number' && fits(value) ? (Object.is(value, -0) ? '-0' : String(value)) : undefined,
  };
}

function decimalKind({ sqlType }: Column): FieldKind {
  const [width, scale] = sqlType.match(/\d+/g)!.map(Number) as [number, number];
  const shape = new RegExp(String.raw`^-?(0|\d{0,${width - scale}})(\.\d{0,${scale}}0*)?$`);
  return {
    wanted: `a number with up to ${width - scale} digits before the point and ${scale} after it`,
    spell(value) {
      const isTiny =
        typeof value === 'number' && String(value).includes('e-') && Number(value.toFixed(scale)) === value;
      const text = isTiny ? value.toFixed(scale) : String(value);
      return ['number', 'bigint', 'string'].includes(typeof value) && /\d/.test(text) && shape.test(text)
        ? text
        : undefined;
    },
  };
}

/** A column without a zone holds a clock's reading, which a Date gives in UTC. */
function timeKind({ type, sqlType }: Column): FieldKind {
  const hasZone = sqlType.includes('ZONE');
  return {
    wanted:
      type === 'date' ? 'a date such as "2026-01-31"' : `a time such as "2026-01-31T09:30:00${hasZone ? 'Z' : ''}"`,
    spell(value) {
      const text = value instanceof Date ? value.toJSON() : value;
      const [, day, minute = '00:00', second = ':00', zone = ''] =
        (typeof text === 'string' && ISO_TIME.exec(text)) || [];
      if (day === undefined || !new Date(day).toJSON()?.startsWith(day)) return undefined;
      if (!hasZone && zone !== '' && zone !== 'Z') return undefined;
      if (type === 'date') return /[1-9]/.test(minute + second) ? undefined : day;
      return `${day} ${minute}${second}${hasZone ? zone : ''}`;
    },
  };
}

function listKind({ name, sqlType }: Column): FieldKind {
  const item = fieldKind(column(name, sqlType.replace(/\[\d*\]$/, '')));
  return {
    wanted: `a list, with each item ${item.wanted}`,
    spell: (value) =>
      Array.isArray(value) && value.every((one) => one === null || item.spell(one) !== undefined)
        ? losslessJson(value)
        : undefined,
  };
}

function vectorKind({ sqlType, meta }: Column): FieldKind {
  const isNumbers = (value: unknown): value is number[] =>
    Array.isArray(value) && value.every((item) => typeof item === 'number');
  if (!sqlType.includes(SPARSE_INDICES)) {
    const { length } = sqlType.split(',');
    return {
      wanted: `a list of ${length} numbers`,
      spell: (value) =>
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
    spell(value) {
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
    spell: (value) => (typeof value === 'string' && !/\p{Cs}/u.test(value) ? value : undefined),
  };
}

const KINDS: Partial<Record<ColumnType, (column: Column) => FieldKind>> = {
  boolean: () => ({
    wanted: 'true or false',
    spell: (value) => (typeof value === 'boolean' ? String(value) : undefined),
  }),
  integer: integerKind,
  double: doubleKind,
  decimal: decimalKind,
  date: timeKind,
  timestamp: timeKind,
  list: listKind,
  vector: vectorKind,
  struct: () => ({ wanted: 'an object', spell: (value) => (isPlainObject(value) ? losslessJson(value) : undefined) }),
};

export function fieldKind(input: Column): FieldKind {
  return (KINDS[input.type] ?? textKind)(input);
}
