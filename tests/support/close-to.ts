import { expect } from 'vitest';

/** Named numbers, each of which matches to this many decimals. */
export function closeTo(numbers, digits = 9) {
  return Object.fromEntries(
    Object.entries(numbers).map(([name, value]) => [name, Number.isNaN(value) ? value : expect.closeTo(value, digits)]),
  );
}
