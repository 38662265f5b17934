import type { DuckDBType, DuckDBValue } from '@duckdb/node-api';
import { UserError } from '../../errors/user-error.ts';
import type { Column } from '../schema.ts';
import { parseType, partsOfType } from '../types/sql-type.ts';
import { toJavaScript } from './javascript-value.ts';
import type { Row } from './rows.ts';

// A Date has no microseconds, a number few digits, and an interval becomes text. So where a row function hands a value
// back as it got it, the table keeps the value that DuckDB had.

const EXACT_IN_JAVASCRIPT = /^(BOOLEAN|U?(TINYINT|SMALLINT|INTEGER|BIGINT)|HUGEINT|FLOAT|DOUBLE|VARCHAR|BLOB)$/;

export function needsKeeping({ sqlType }: Column): boolean {
  return partsOfType(parseType(sqlType)).some(
    ({ kind, sql }) => kind === 'map' || kind === 'union' || (kind === 'scalar' && !EXACT_IN_JAVASCRIPT.test(sql)),
  );
}

function isSame(a: unknown, b: unknown): boolean {
  if (typeof a !== 'object' || typeof b !== 'object' || !a || !b) return Object.is(a, b);
  if (a instanceof Date) return b instanceof Date && a.getTime() === b.getTime();
  const entries = Object.entries(a);
  return entries.length === Object.keys(b).length && entries.every(([key, item]) => isSame(item, (b as Row)[key]));
}

/** One column of the batch that a row function is given. */
export class KeptValues {
  readonly name: string;
  readonly type: DuckDBType;
  readonly #originals: readonly DuckDBValue[];
  readonly #given: readonly unknown[];
  /** What each Date read before the function ran. */
  readonly #times: readonly (number | undefined)[];
  #places: Map<unknown, number | 'several'> | undefined;

  constructor(name: string, type: DuckDBType, originals: readonly DuckDBValue[], given: readonly unknown[]) {
    this.name = name;
    this.type = type;
    this.#originals = originals;
    this.#given = given;
    this.#times = given.map((value) => (value instanceof Date ? value.getTime() : undefined));
  }

  #placeOf(value: unknown): number | undefined {
    this.#places ??= this.#given.reduce<Map<unknown, number | 'several'>>((places, each, row) => {
      const earlier = places.get(each) ?? row;
      const isAlike = earlier !== 'several' && isSame(this.#originals[earlier], this.#originals[row]);
      return places.set(each, isAlike ? row : 'several');
    }, new Map());
    const place = this.#places.get(value);
    if (place !== 'several') return place;
    throw new UserError(
      `column ${JSON.stringify(this.name)} holds different decimals that are all ${value} in JavaScript. ` +
        'Use mapRows, or cast the column to text or to a double first.',
    );
  }

  /** The value behind one that the function returned, unless it is new. `row` is where it came from, if that is known. */
  originalOf(value: unknown, row: number | undefined): DuckDBValue {
    if (value === null || value === undefined) return null;
    const place = row ?? this.#placeOf(value);
    if (place === undefined || value !== this.#given[place]) return null;
    const original = this.#originals[place]!;
    // The function may have changed an object in place.
    if (value instanceof Date) return value.getTime() === this.#times[place] ? original : null;
    return typeof value !== 'object' || isSame(toJavaScript(original, this.type), value) ? original : null;
  }
}
