import { existsSync, realpathSync } from 'node:fs';
import { join, sep } from 'node:path';
import type { Plan } from '../../pipeline/plan.ts';
import type { Project } from '../../pipeline/project.ts';
import { findPublication } from '../../store/publications.ts';
import { type ExecutionRef, RunRecords } from '../../store/runs.ts';
import { isS3Url } from '../../store/storage/storage.ts';
import { openStore } from '../../store/store.ts';
import type { PublishedPipeline } from '../../workflows/contract.ts';

/** What a workflow's input says about where it works. */
export type Place = PublishedPipeline | ExecutionRef;

export function isSamePlace(first: string, second: string): boolean {
  return first === second || ([first, second].every(existsSync) && realpathSync(first) === realpathSync(second));
}

/** The project folder that a worker would use. Absent for work that was meant for an outside server. */
async function folderOf(place: Place): Promise<string | undefined> {
  const store = await openStore(place.store, 'project' in place ? place.project : undefined);
  if ('version' in place) {
    const publication = await findPublication(store, place.version);
    return publication?.server ? undefined : publication?.projectDir;
  }
  const { server, plan } = (await new RunRecords(store, place.runId).executions.get(String(place.execution))) ?? {};
  return server || !plan ? undefined : (await store.objects.findRecord<Plan>(plan))?.projectDir;
}

/**
 * If work in the embedded server's database dates from before the project was moved or copied, gives the store that
 * it should use now. That may be the store of another `--env`, at the same place within the project.
 */
export async function storeAfterMove({ dir, store }: Project, place: Place): Promise<string | undefined> {
  const key = 'version' in place ? `publications/${place.version}.json` : `runs/${place.runId}`;
  const parts = isS3Url(place.store) ? [] : place.store.split(sep);
  const candidates = [store.storage.location, ...parts.map((_, index) => join(dir, ...parts.slice(index)))];
  const found = candidates.find((candidate) => existsSync(join(candidate, key)));
  if (found && !isSamePlace(found, place.store)) return found;
  // A store outside the project stays where it is. One that cannot be read is of no use to a worker either.
  const folder = await folderOf(place).catch(() => undefined);
  return folder && !isSamePlace(folder, dir) ? place.store : undefined;
}
