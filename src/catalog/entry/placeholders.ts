import { UserError } from '../../errors/user-error.ts';
import { describeValue } from '../../table/literal.ts';
import { isPlainObject } from '../../values/json.ts';

export interface PlaceholderValues {
  readonly params: Readonly<Record<string, unknown>>;
  readonly runDate: Date;
  readonly timeZone: string;
}

const PLACEHOLDER = /\$\{(?!env:)([^}]*)\}/g;
const DATE_FIELDS = { Y: 'year', m: 'month', d: 'day', H: 'hour', M: 'minute', S: 'second' } as const;

function formatRunDate(format: string, { runDate, timeZone }: PlaceholderValues): string {
  const fields = Object.fromEntries(Object.values(DATE_FIELDS).map((field) => [field, '2-digit']));
  const clock = new Intl.DateTimeFormat('en-US', { ...fields, year: 'numeric', hourCycle: 'h23', timeZone });
  const parts = clock.formatToParts(runDate);
  return format.replace(/%(.?)/g, (code, letter: keyof typeof DATE_FIELDS) => {
    const part = parts.find(({ type }) => type === DATE_FIELDS[letter]);
    if (!part) throw new UserError(`\${runDate:${format}} has the unknown code ${code}. Use %Y, %m, %d, %H, %M or %S.`);
    return part.value;
  });
}

function lookUp(reference: string, values: PlaceholderValues): unknown {
  const runDate = /^runDate(?::(.+))?$/.exec(reference);
  if (runDate) return formatRunDate(runDate[1] ?? '%Y-%m-%d', values);
  const [root, ...keys] = reference.split('.');
  if (root !== 'params' || keys.length === 0) {
    throw new UserError(
      `\${${reference}} is unknown. Use \${params.name}, \${runDate}, \${runDate:%Y/%m} or \${env:NAME}.`,
    );
  }
  const value = keys.reduce<unknown>((parent, key) => Object(parent)[key], values.params);
  if (value === undefined) throw new UserError(`\${${reference}} names no parameter. Add it to parameters.yml.`);
  return value;
}

function lookUpText(reference: string, values: PlaceholderValues): string {
  const value = lookUp(reference, values);
  if (['string', 'number', 'boolean', 'bigint'].includes(typeof value)) return String(value);
  throw new UserError(`\${${reference}} stands in a text, but is ${describeValue(value)}. Use a text or a number.`);
}

export function hasPlaceholder(text: string): boolean {
  return text.search(PLACEHOLDER) >= 0;
}

/** Fills in params and `runDate` at any depth. A placeholder that stands alone keeps its value's type. */
export function fillPlaceholders(value: unknown, values: PlaceholderValues): unknown {
  if (Array.isArray(value)) return value.map((item) => fillPlaceholders(item, values));
  if (isPlainObject(value)) {
    return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, fillPlaceholders(item, values)]));
  }
  if (typeof value !== 'string') return value;
  const [first] = value.matchAll(PLACEHOLDER);
  if (first?.[0] === value) return lookUp(first[1]!, values);
  return value.replace(PLACEHOLDER, (_, reference: string) => lookUpText(reference, values));
}

/** Fills in a path. A param may name folders, but not lead out of the one in which it stands. */
export function fillPath(template: string, values: PlaceholderValues): string {
  const climbs = (path: string): number => path.split(/[\\/]/).filter((part) => part === '..').length;
  const path = template.replace(PLACEHOLDER, (_, reference: string) => lookUpText(reference, values));
  if (climbs(path) > climbs(template)) {
    throw new UserError(`params turn filepath into ${JSON.stringify(path)}. A param must not climb folders with "..".`);
  }
  return path;
}
