import type { Records } from '../store/record.ts';
import { digest } from '../values/digest.ts';
import { type Ingredients, keyOf } from './keys.ts';
import type { Scope } from './scope.ts';

function lastRuns({ session }: Scope): Records<Ingredients> {
  return session.store.records('ingredients');
}

function nameOf({ session, node, part }: Scope): string {
  return digest([session.settings.experiment, node.id, part ?? 0]);
}

export function rememberIngredients(scope: Scope, ingredients: Ingredients): Promise<void> {
  return lastRuns(scope).set(nameOf(scope), ingredients);
}

/** Why a node that has all its inputs finds no checkpoint, by comparison with the last time that it ran. */
export async function explainRerun(scope: Scope, now: Ingredients): Promise<string> {
  if (!scope.session.settings.request.cache) return 'the cache is off';
  const before = await lastRuns(scope).get(nameOf(scope));
  if (!before) return 'it has not run before';
  if (keyOf(before) === keyOf(now)) return 'its stored result is missing or damaged';
  if (before.setup !== now.setup) return 'cairnml or the time zone changed';
  const known = new Set(before.inputs.map(([, identity]) => identity));
  const input = now.inputs.find(([, identity]) => !known.has(identity));
  if (input) return `its input ${input[0]} changed`;
  if (before.runId !== undefined) return 'it is not repeatable, so it runs in every run';
  if (before.variant !== now.variant) return 'its settings changed';
  if (before.code !== now.code) return 'its code changed';
  const read = before.reads?.find(([path, value]) => digest(scope.valueOf(path)) !== value)?.[0];
  if (read) return `${read.join('.')} changed`;
  if (before.recipe === now.recipe) return 'its stored result is missing or damaged';
  return scope.node.stage === 'model' ? 'its stages or params changed' : 'its query or settings changed';
}
