import { describe } from 'vitest';

/** A suite that needs something outside the checkout. Without it, the suite is skipped by name, or fails in CI. */
export function describeWith(need, isPresent, name, suite) {
  // CI installs all else, but the files of ../shared are not in the repository.
  if (!isPresent && process.env.CI && !need.startsWith('../shared'))
    throw new Error(`${need} is absent, though .ci/run installs it.`);
  describe.skipIf(!isPresent)(`${name} (needs ${need})`, suite);
}
