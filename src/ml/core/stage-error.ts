import { UserError } from '../../errors/user-error.ts';
import { warn } from '../../errors/warnings.ts';

/** A stage's output columns cannot be known without rows, as when it calls `mapRows` and declares no `outputs`. */
export class SchemaNeedsRows extends UserError {
  constructor() {
    super('its output columns cannot be found without rows. Declare them in `outputs`.');
  }
}

const named = new WeakSet<UserError>();

/** Puts a stage's name before a user's error, unless a stage inside it has done so. */
export function blame(stageName: string, error: unknown): unknown {
  if (error instanceof UserError && !named.has(error)) {
    named.add(error);
    error.message = `${stageName}: ${error.message}`;
  }
  return error;
}

export async function blaming<T>(stageName: string, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    throw blame(stageName, error);
  }
}

/** Warns of a param that is set, but has no effect beside the others. `need` completes "It is for …". */
export function warnOfUnusedParam(stageName: string, name: string, need: string): void {
  warn('unusedParam', `${stageName}: ${name} has no effect here. It is for ${need}.`, name);
}
