import { lineageOf } from './compile.ts';
import type { Relation, Scan } from './relation.ts';
import { traitsOf, whyUnrepeatable } from './repeatable.ts';

const COMPUTED: Scan = { kind: 'scan', query: '', identity: undefined, isStored: true };

/** Whether a table only computes and filters the rows of a stored one, and so has the same order at every reading. */
export async function hasFixedOrder(relation: Relation): Promise<boolean> {
  const { steps } = await lineageOf(relation, ({ compute }) => compute && COMPUTED);
  for (const step of steps)
    if (!(step.kind === 'scan' ? step.isStored : (await traitsOf(step)).keepsOrder)) return false;
  return !(await whyUnrepeatable(steps));
}
