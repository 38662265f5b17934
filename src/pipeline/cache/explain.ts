import type { Records } from '../../store/record.ts';
import { digest } from '../../values/digest.ts';
import type { Read, Scope } from '../node/scope.ts';
import { computingVersions } from '../versions.ts';
import { type KeyParts, keyOf } from './keys.ts';

const MOST_CHANGES = 3;

/** What a key covers only as a whole, or through the work's own key parts. */
interface Details {
  readonly versions: string;
  readonly timeZone: string;
  readonly code?: string;
  readonly reads: readonly (readonly [read: Read, mark: string])[];
  readonly unrepeatableCause?: string;
}

/** Older versions stored no details. */
function lastRuns({ session }: Scope): Records<KeyParts & { readonly details?: Details }> {
  return session.store.records('ingredients');
}

function nameOf({ session, node, part }: Scope): string {
  return digest([session.settings.experiment, node.id, part ?? 0]);
}

/** Enough to see a change. */
function markOf(scope: Scope, read: Read): string {
  return scope.digestOf(read).slice(0, 4);
}

function detailsOf(scope: Scope): Details {
  const { config, codeHashes } = scope.session.settings;
  return {
    versions: digest(computingVersions()),
    timeZone: config.engine.timeZone,
    code: codeHashes[scope.node.step.title],
    reads: scope.reads.map((read) => [read, markOf(scope, read)]),
    unrepeatableCause: scope.unrepeatableCause,
  };
}

export function rememberKeyParts(scope: Scope, keyParts: KeyParts): Promise<void> {
  return lastRuns(scope).set(nameOf(scope), { ...keyParts, details: detailsOf(scope) });
}

function changedReads(scope: Scope, { reads }: Details, titleOf: (id: string) => string): string[] {
  const changed = reads.filter(([read, mark]) => markOf(scope, read) !== mark).map(([read]) => read);
  const names = changed.map((read) => {
    if (read[0] === 'node') return `its input ${titleOf(read[1]!)}`;
    if (read[0] === 'code') return `the code of ${read[1]}`;
    return read[0] === 'runDate' ? 'the run date' : read.join('.');
  });
  // Code that spreads a group of params has read both the group and its members.
  return names.filter((name) => !names.some((other) => other.startsWith(`${name}.`)));
}

function listed(names: readonly string[]): string {
  const more = names.length - MOST_CHANGES;
  const shown = more > 1 ? [...names.slice(0, MOST_CHANGES), `${more} more`] : names;
  return shown.length > 1 ? `${shown.slice(0, -1).join(', ')} and ${shown.at(-1)}` : shown[0]!;
}

/**
 * Why a node that has all its inputs finds no checkpoint, by comparison with the last time that it ran. `titleOf` gives
 * the name by which people know an input.
 */
export async function explainRerun(scope: Scope, now: KeyParts, titleOf: (id: string) => string): Promise<string> {
  if (!scope.session.settings.request.cache) return 'the cache is off';
  const last = await lastRuns(scope).get(nameOf(scope));
  if (!last) return 'it has not run before';
  const { details: then, ...before } = last;
  const details = detailsOf(scope);
  if (keyOf(before) === keyOf(now)) return 'its stored result is missing or damaged';
  if (then?.versions !== details.versions) return 'another version of cairnml ran it last';
  if (then.timeZone !== details.timeZone) return 'the time zone changed';

  const known = new Set(before.inputs.map(([, identity]) => identity));
  const changes = new Set([
    ...now.inputs.filter(([, identity]) => !known.has(identity)).map(([id]) => `its input ${titleOf(id)}`),
    ...changedReads(scope, then, titleOf),
    ...(then.code === details.code ? [] : ['its code']),
  ]);
  const unrepeatable = (cause: string): string => `${cause}, so it runs in every run`;
  if (details.unrepeatableCause) return unrepeatable(details.unrepeatableCause);
  if (changes.size > 0) return `${listed([...changes])} changed`;
  if (before.runId !== undefined) return unrepeatable(then.unrepeatableCause ?? 'it is not repeatable');
  if (before.variant !== now.variant || before.setup !== now.setup) return 'its settings changed';
  if (before.inputs.length !== now.inputs.length) return 'its list of inputs changed';
  if (before.recipe === now.recipe) return 'its stored result is missing or damaged';
  return scope.node.stage === 'model' ? 'its stages or params changed' : 'its query or settings changed';
}
