import { unknownName } from '../errors/unknown-name.ts';
import { UserError } from '../errors/user-error.ts';

/** The index of the class that precision, recall and the like are about, from the label's own spelling. */
export function positiveIndex(label: unknown, classes: readonly string[] = []): number | undefined {
  if (label === undefined) return undefined;
  const index = classes.indexOf(String(label));
  if (index >= 0) return index;
  throw new UserError(`positiveLabel matches no row: ${unknownName('label', String(label), classes).message}`);
}
