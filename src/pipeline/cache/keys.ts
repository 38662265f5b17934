import { findCheckpoint, type SavedCheckpoint } from '../../store/checkpoints.ts';
import type { Records } from '../../store/record.ts';
import { digest } from '../../values/digest.ts';
import type { Work } from '../node/node.ts';
import type { Read, Scope } from '../node/scope.ts';
import { computingVersions } from '../versions.ts';

/** All that a checkpoint's key is made from, kept apart so that a rerun can be explained. */
export interface KeyParts {
  readonly setup: string;
  readonly inputs: readonly (readonly [name: string, identity: string | undefined])[];
  readonly variant?: string;
  /** For a node whose work can be seen into. */
  readonly recipe?: string;
  /** For any other: the code that it can reach, and what that code looked at. */
  readonly code?: string;
  readonly reads?: readonly (readonly [read: Read, value: string])[];
  /** For a result that holds within one run only. */
  readonly runId?: string;
}

/** What opaque code looked at when it last ran. Its key can then be worked out without running it. */
interface Trace {
  readonly reads: readonly Read[];
  readonly isUnrepeatable: boolean;
}

function common(scope: Scope, isUnrepeatable: boolean): KeyParts {
  const { node, part, session } = scope;
  const { request, config } = session.settings;
  return {
    setup: digest([
      computingVersions(),
      config.engine.timeZone,
      node.stage,
      node.step.title,
      node.narrow ? undefined : part,
    ]),
    inputs: scope.inputs,
    variant: node.variant === undefined ? undefined : digest(node.variant),
    runId: isUnrepeatable ? request.runId : undefined,
  };
}

function traced(scope: Scope, { reads, isUnrepeatable }: Trace): KeyParts {
  return {
    ...common(scope, isUnrepeatable),
    code: scope.session.settings.codeHashes[scope.node.step.title],
    reads: reads.map((read) => [read, scope.digestOf(read)]),
  };
}

/** Call it after the work has run, too, because opaque code may look at more as it goes. */
export function keyPartsOf(scope: Scope, work: Work | undefined): KeyParts {
  if (scope.isOpaque || !work) return traced(scope, scope);
  return { ...common(scope, scope.isUnrepeatable), recipe: scope.digestOfWork(work.keyParts) };
}

export function keyOf(keyParts: KeyParts): string {
  // Without the inputs' names, so that the same work has one key whichever split asks for it.
  return digest({ ...keyParts, inputs: keyParts.inputs.map(([, identity]) => identity) });
}

/** The part of opaque code's key that is known before it runs. */
export function codeAndInputs(scope: Scope): string {
  return keyOf({ ...traced(scope, { reads: [], isUnrepeatable: false }), variant: undefined });
}

function traces(scope: Scope): Records<Trace> {
  return scope.session.store.records(`traces/${codeAndInputs(scope)}`);
}

export async function saveTrace(scope: Scope): Promise<void> {
  const trace: Trace = { reads: scope.reads, isUnrepeatable: scope.isUnrepeatable };
  if (scope.isOpaque) await traces(scope).set(digest(trace), trace);
}

export async function findReusable(scope: Scope, keyParts: KeyParts): Promise<SavedCheckpoint | undefined> {
  const { store, settings } = scope.session;
  const checkpoint = await findCheckpoint(store, keyOf(keyParts));
  return settings.request.cache || checkpoint?.runId === settings.request.runId ? checkpoint : undefined;
}

/** A checkpoint of opaque code that would look at the same things, and see the same, if it ran now. */
export async function findTraced(scope: Scope): Promise<SavedCheckpoint | undefined> {
  for (const trace of await traces(scope).all()) {
    const checkpoint = await findReusable(scope, traced(scope, trace));
    if (!checkpoint) continue;
    for (const read of trace.reads) scope.note(read);
    scope.isUnrepeatable ||= trace.isUnrepeatable;
    return checkpoint;
  }
  return undefined;
}
