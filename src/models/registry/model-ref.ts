import { nearMatch, UserError, unknownName } from '../../errors/user-error.ts';
import { isAliasName } from '../../pipeline/check-definition.ts';
import { loadCheckpoint } from '../../store/checkpoints.ts';
import { type LatestPointer, latestPointers } from '../../store/experiments.ts';
import type { Store } from '../../store/store.ts';
import type { ModelMetadata } from '../stored-model.ts';
import { aliasMoves, aliasNames, LATEST, PRODUCTION } from './aliases.ts';
import { findVersion, type ModelVersion, modelNames, modelVersions } from './versions.ts';

/** A reference that names no model. */
export class UnknownModel extends UserError {}

/** The model that a run trained, even if the run then failed and so registered none. */
export async function modelOfRun(store: Store, name: string, runId: string): Promise<LatestPointer | undefined> {
  const all = await latestPointers(store, 'model').all();
  return all.findLast((handover) => handover.experiment.pipeline === name && handover.runId === runId);
}

/** The version that a number, `latest` or an alias stands for. */
export async function selectVersion(store: Store, name: string, selector: string): Promise<ModelVersion | undefined> {
  const versions = modelVersions(store, name);
  if (selector === LATEST) return versions.last();
  const move = isAliasName(selector) ? await aliasMoves(store, name, selector).last() : undefined;
  if (move) return versions.at(move.version);
  const number = Number(/^v?(\d+)$/.exec(selector)?.[1]);
  return number >= 1 && number <= (await versions.length()) ? versions.at(number) : undefined;
}

async function versionOfRun(store: Store, name: string, runId: string): Promise<ModelVersion | undefined> {
  const handover = await modelOfRun(store, name, runId);
  if (!handover) return undefined;
  const { metadata } = await loadCheckpoint<ModelMetadata>(store, handover.checkpoint);
  const version = await findVersion(store, name, metadata.fingerprint!);
  if (version) return version;
  throw new UnknownModel(`the run ${runId} did not complete, so its model has no version. Resume it first.`);
}

export async function unknownSelector(store: Store, name: string, selector: string): Promise<UnknownModel> {
  const count = await modelVersions(store, name).length();
  const aliases = [...(await aliasNames(store, name)), LATEST];
  const match = nearMatch(selector, aliases);
  let hint = `Give a version from 1 to ${count}, ${aliases.join(', ')}, or the id of a run that trained it.`;
  if (selector === PRODUCTION) hint = 'Set that alias with cairnml models promote.';
  else if (match) hint = `Did you mean "${match}"?`;
  const advice = count === 0 ? 'Run with --tags train first.' : hint;
  return new UnknownModel(`the model "${name}" has no version, alias or run ${JSON.stringify(selector)}. ${advice}`);
}

/** `churn@production` is a name and a selector, and `churn` a name alone. */
function parseModelRef(ref: string): { name: string; selector?: string } {
  const at = ref.lastIndexOf('@');
  return at < 0 ? { name: ref } : { name: ref.slice(0, at), selector: ref.slice(at + 1) };
}

export async function requireModelName(store: Store, name: string): Promise<void> {
  const names = await modelNames(store);
  if (!names.includes(name)) throw new UnknownModel(unknownName('model', name, names).message);
}

/** The version that a reference names now. A name alone means `production` if there is that alias, else `latest`. */
export async function resolveModel(store: Store, ref: string): Promise<ModelVersion> {
  const { name, selector } = parseModelRef(ref);
  const version =
    selector === undefined
      ? ((await selectVersion(store, name, PRODUCTION)) ?? (await selectVersion(store, name, LATEST)))
      : ((await selectVersion(store, name, selector)) ?? (await versionOfRun(store, name, selector)));
  if (version) return version;
  await requireModelName(store, name);
  throw await unknownSelector(store, name, selector ?? LATEST);
}
