import { UserError } from '../../errors/user-error.ts';

/** The years that Temporal's calendars know. */
export const FIRST_YEAR = 2000;
export const LAST_YEAR = 2100;

/** A cron expression, with each field as its values in order. Sunday is 0. */
export interface Cron extends Readonly<Record<keyof typeof FIELDS, readonly number[]>> {
  /** Whether a day must match only one of `day` and `weekday`. */
  readonly isEitherDay: boolean;
  /** Whether it names its times of day, and so fires once for each even when the clocks skip or repeat it. */
  readonly hasFixedTimes: boolean;
}

interface Field {
  readonly least: number;
  readonly most: number;
  readonly names?: readonly string[];
  /** How many letters of a name are enough. */
  readonly letters?: number;
}

export const MONTHS = 'JANUARY FEBRUARY MARCH APRIL MAY JUNE JULY AUGUST SEPTEMBER OCTOBER NOVEMBER DECEMBER'.split(
  ' ',
);
export const WEEKDAYS = 'SUNDAY MONDAY TUESDAY WEDNESDAY THURSDAY FRIDAY SATURDAY'.split(' ');

const FIELDS = {
  second: { least: 0, most: 59 },
  minute: { least: 0, most: 59 },
  hour: { least: 0, most: 23 },
  day: { least: 1, most: 31 },
  month: { least: 1, most: 12, names: MONTHS, letters: 3 },
  weekday: { least: 0, most: 7, names: WEEKDAYS, letters: 2 },
  year: { least: FIRST_YEAR, most: LAST_YEAR },
} satisfies Record<string, Field>;

const SHORTHANDS = new Map([
  ['@yearly', '0 0 1 1 *'],
  ['@annually', '0 0 1 1 *'],
  ['@monthly', '0 0 1 * *'],
  ['@weekly', '0 0 * * 0'],
  ['@daily', '0 0 * * *'],
  ['@midnight', '0 0 * * *'],
  ['@hourly', '0 * * * *'],
]);

function numberOf(text: string, { least, names = [], letters = 0 }: Field): number {
  const index = text.length < letters ? -1 : names.findIndex((name) => name.startsWith(text.toUpperCase()));
  return index >= 0 ? least + index : /^\d+$/.test(text) ? Number(text) : Number.NaN;
}

/** The values of one item of a list, such as `9-17/2`. There are none if it is malformed. */
function valuesOf(item: string, field: Field): number[] {
  const [, from, to, step] = /^(?:\*|(\w+)(?:-(\w+))?)(?:\/(\d+))?$/.exec(item) ?? [item, ''];
  const first = from === undefined ? field.least : numberOf(from, field);
  let last = to !== undefined ? numberOf(to, field) : from === undefined || step ? field.most : first;
  // FRI-SUN ends on the Sunday that is 7.
  if (field === FIELDS.weekday && last === 0 && first > 0) last = 7;
  const stride = Number(step ?? 1);
  if (!(first >= field.least && first <= last && last <= field.most && stride > 0)) return [];
  return Array.from({ length: Math.floor((last - first) / stride) + 1 }, (_, index) => first + index * stride);
}

/** Reads five fields as Vixie cron does. As in Temporal, a sixth is the year, and seven start with the second. */
export function parseCron(expression: string): Cron {
  const texts = (SHORTHANDS.get(expression) ?? expression).split(/\s+/);
  if (texts.length < 5 || texts.length > 7) {
    throw new UserError(
      `the cron expression "${expression}" needs five fields: minute, hour, day, month and weekday. Write one such as "0 6 * * MON" or @daily, in quotes.`,
    );
  }
  const [second, minute, hour, day, month, weekday, year = '*'] = texts.length === 7 ? texts : ['0', ...texts];
  const read = (name: keyof typeof FIELDS, text: string | undefined): number[] => {
    const { least, most } = FIELDS[name];
    const items = text!.split(',').map((item) => valuesOf(item, FIELDS[name]));
    if (items.some(({ length }) => length === 0)) {
      throw new UserError(
        `the ${name} in the cron expression "${expression}" is "${text}". Write *, a value from ${least} to ${most}, a rising range or a list, such as ${least}-${least + 4}/2,${most}.`,
      );
    }
    return [...new Set(items.flat().map((value) => (name === 'weekday' ? value % 7 : value)))].sort((a, b) => a - b);
  };
  const hasStar = (...fields: (string | undefined)[]): boolean => fields.some((text) => text!.startsWith('*'));
  return {
    second: read('second', second),
    minute: read('minute', minute),
    hour: read('hour', hour),
    day: read('day', day),
    month: read('month', month),
    weekday: read('weekday', weekday),
    year: read('year', year),
    isEitherDay: !hasStar(day, weekday),
    hasFixedTimes: !hasStar(minute, hour),
  };
}
