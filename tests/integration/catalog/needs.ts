import { describe } from 'vitest';

/** A suite that needs something outside the checkout. Without it, the suite is skipped by name, or fails in CI. */
export function describeWith(need, isPresent, name, suite) {
  if (!isPresent && process.env.CI) throw new Error(`${need} is absent, and CI skips nothing.`);
  describe.skipIf(!isPresent)(`${name} (needs ${need})`, suite);
}
