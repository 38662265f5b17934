import fc from 'fast-check';
import { onTestFinished } from 'vitest';
import { configureDatabase } from '../../src/table/duckdb/database.ts';

export const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];

/** Both changes of the clocks, east and west of Greenwich. */
export const CHANGES = [
  ['Europe/Paris', '2025-03-30T01:00Z'],
  ['Europe/Paris', '2025-10-26T01:00Z'],
  ['America/New_York', '2025-03-09T07:00Z'],
  ['America/New_York', '2025-11-02T06:00Z'],
].map(([timeZone, change]) => ({ timeZone, change }));

/** What the zone's clocks show at an instant, by the JavaScript engine's own rules. */
export function readingAt(instant, timeZone) {
  return new Date(instant).toLocaleString('sv-SE', { timeZone });
}

/** Different instants, 20 minutes apart at least, on the day before a change and in the hours around it. */
export function instantsAround({ timeZone, change }, { seed, isZoned }) {
  const steps = fc.uniqueArray(fc.oneof(fc.integer({ min: -8, max: 8 }), fc.integer({ min: -80, max: -64 })), {
    minLength: 22,
    maxLength: 22,
  });
  const instants = fc.sample(steps, { seed, numRuns: 1 })[0].map((step) => Date.parse(change) + step * 20 * MINUTE);
  // A reading that the clocks show twice stands for the later instant, so the earlier one needs a zone.
  return instants
    .filter((instant) => isZoned || readingAt(instant, timeZone) !== readingAt(instant + HOUR, timeZone))
    .sort((a, b) => a - b);
}

export async function useTimeZone(timeZone) {
  onTestFinished(() => configureDatabase({ timeZone: 'UTC' }));
  await configureDatabase({ timeZone });
}
