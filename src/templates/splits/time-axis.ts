import type { Rule } from '../../errors/options.ts';
import { UserError } from '../../errors/user-error.ts';
import { isNumeric, requireColumn, type Schema } from '../../table/schema.ts';
import { type Sql, sql } from '../../table/sql.ts';
import { instantOf, instantType, isTime } from '../../table/time.ts';
import { present } from './split-sql.ts';

/** Such as `'7 days'` or `'3 months'`. A whole number where time is a number, such as a week's index. */
export type Period = string | number;

const PERIOD_TEXT = /^(\d+) *(second|minute|hour|day|week|month|year)s?$/;
const MOMENT_TEXT = /^\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d(:?\d\d)?)?)?$/;

export function periodFrom(least: number): Rule {
  return {
    expected: `a period such as "7 days" or "3 months", or a whole number of at least ${least}`,
    accepts(value) {
      const count = typeof value === 'string' ? Number(PERIOD_TEXT.exec(value)?.[1]) : value;
      return Number.isSafeInteger(count) && (count as number) >= least;
    },
  };
}

export const MOMENT: Rule = {
  expected: 'a date such as "2024-06-01", a time such as "2024-06-01 12:00:00", or a number',
  accepts: (value) => (typeof value === 'string' ? MOMENT_TEXT.test(value) : Number.isFinite(value?.valueOf())),
};

/** A column of dates, timestamps or numbers, with the arithmetic that time splits need. */
export class TimeAxis {
  /** A row's time. */
  readonly time: Sql;
  readonly #isNumeric: boolean;
  readonly #type: Sql;
  readonly #mismatch: (setting: string, needed: string) => UserError;

  constructor(template: string, schema: Schema, name: string) {
    const column = requireColumn(schema, name);
    this.#isNumeric = isNumeric(column);
    if (!this.#isNumeric && !isTime(column)) {
      throw new UserError(
        `${template}: "${name}" must be a date, timestamp or number, but is ${column.type}. Cast it.`,
      );
    }
    this.#type = instantType(column);
    const value = present(template, schema, name);
    this.time = this.#isNumeric ? value : instantOf(column, value);
    this.#mismatch = (setting, needed) =>
      new UserError(`${template}: the type of "${name}" is ${column.type}, so ${setting} must be ${needed}.`);
  }

  moment(setting: string, value: string | number | Date): Sql {
    if (this.#isNumeric !== (typeof value === 'number')) {
      throw this.#mismatch(setting, this.#isNumeric ? 'a number' : 'a date such as "2024-06-01"');
    }
    if (this.#isNumeric) return sql`${value}`;
    // DuckDB reads an offset only after seconds.
    const text = typeof value === 'string' ? value.replace(/^(.{11}\d\d:\d\d)(?!:)/, '$1:00') : value;
    return sql`${text}::TIMESTAMPTZ::${this.#type}`;
  }

  /** The moment that lies `times` periods before another. */
  before(moment: Sql, setting: string, period: Period, times = 1): Sql {
    if (period === 0) return moment;
    if (this.#isNumeric !== (typeof period === 'number')) {
      throw this.#mismatch(setting, this.#isNumeric ? 'a number' : 'a period with a unit, such as "7 days"');
    }
    return sql`(${moment} - ${this.#isNumeric ? sql`${period}::BIGINT` : sql`${period}::INTERVAL`} * ${times})`;
  }

  /** The end of the day that holds a moment, or of the hour, minute or second for periods of those. */
  endOf(moment: Sql, period: Period): Sql {
    if (this.#isNumeric) return sql`(floor(${moment})::BIGINT + 1)`;
    const unit = /second|minute|hour/.exec(String(period))?.[0] ?? 'day';
    // DuckDB's date_trunc takes the first of an hour that the clocks repeat for the second.
    const start =
      unit === 'hour'
        ? sql`date_trunc('minute', ${moment}) - to_minutes(minute(${moment}))`
        : sql`date_trunc(${unit}, ${moment})`;
    return sql`(${start} + ${`1 ${unit}`}::INTERVAL)`;
  }
}
