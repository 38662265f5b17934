import type { StageCheck } from '../../src/testing/contracts/stage-contract.ts';

/** The names of the checks that fail. */
export async function brokenChecks(checks: readonly StageCheck[]) {
  const broken: string[] = [];
  for (const { name, run } of checks) await run().catch(() => broken.push(name));
  return broken;
}
