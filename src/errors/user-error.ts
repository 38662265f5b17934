import { distance } from 'fastest-levenshtein';

/**
 * A mistake in the user's code, config or data. Its message names the cause and the fix, so it is shown without a
 * stack trace, and it is never retried.
 */
export class UserError extends Error {
  override name = 'UserError';
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Whether a system call failed with one of these codes, such as `ENOENT`. */
export function hasCode(error: unknown, ...codes: readonly string[]): boolean {
  return error instanceof Error && 'code' in error && codes.includes(String(error.code));
}

const MOST_LISTED = 20;

/** The candidate that a typo most likely meant. */
export function nearMatch(name: string, candidates: Iterable<string>): string | undefined {
  const fold = (text: string): string => text.toLowerCase().replace(/[\s_-]/g, '');
  let best: string | undefined;
  let bestDistance = Math.max(2, Math.floor(name.length / 3)) + 1;
  for (const candidate of candidates) {
    const edits = distance(fold(name), fold(candidate));
    if (edits < bestDistance && edits < Math.max(name.length, 1)) [best, bestDistance] = [candidate, edits];
  }
  return best;
}

/** `"a", "b" and 3 more` */
export function listNames(names: readonly string[]): string {
  const listed = names.slice(0, MOST_LISTED).map((name) => JSON.stringify(name));
  return listed.join(', ') + (names.length > MOST_LISTED ? ` and ${names.length - MOST_LISTED} more` : '');
}

/** `unknown column "agee". Did you mean "age"?` */
export function unknownName(what: string, name: string, candidates: Iterable<string>): UserError {
  const known = [...candidates];
  const match = nearMatch(name, known);
  const choices = known.length > 0 ? `Choose from ${listNames(known)}.` : 'There are none to choose from.';
  const hint = match === undefined ? choices : `Did you mean ${JSON.stringify(match)}?`;
  return new UserError(`unknown ${what} ${JSON.stringify(name)}. ${hint}`);
}

/** The message of the innermost cause. */
export function rootMessage(error: unknown): string {
  return error instanceof Error && error.cause ? rootMessage(error.cause) : messageOf(error);
}
