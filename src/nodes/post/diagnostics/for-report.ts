import { messageOf } from '../../../errors/user-error.ts';
import { silenceWarnings, warn } from '../../../errors/warnings.ts';

/** Does work that only the report needs, and which therefore must not fail a run or add to its warnings. */
export async function forReport<T>(work: () => Promise<T>): Promise<T | undefined> {
  try {
    return await silenceWarnings(work);
  } catch (error) {
    warn('report', `a part of the report is left out: ${messageOf(error)}`);
    return undefined;
  }
}

/** The last digits of a sum depend on how threads shared it out, and must not reach a checkpoint. */
export function rounded(value: number): number {
  return Number(value.toPrecision(9));
}
