import { existsSync } from 'node:fs';
import { dirname, isAbsolute, join, resolve } from 'node:path';
import { type Config, loadConfig } from '../config/load-config.ts';
import { UserError } from '../errors/user-error.ts';
import { isWithin } from '../store/project-folder.ts';
import { isS3Url } from '../store/storage/storage.ts';
import { openStore, type Store } from '../store/store.ts';
import type { JsonObject } from '../values/json.ts';
import type { PipelineDefinition } from './definition.ts';

/** A folder with its config and store. */
export interface Project {
  readonly dir: string;
  readonly config: Config;
  readonly store: Store;
}

export interface ProjectOptions {
  readonly env?: string;
  readonly overrides?: JsonObject;
}

export function isProjectDir(folder: string): boolean {
  return ['conf', 'package.json'].some((mark) => existsSync(join(folder, mark)));
}

/** The nearest folder, from this one upwards, that looks like a project. */
export function findProjectDir(start: string): string {
  for (let folder = start; folder !== dirname(folder); folder = dirname(folder)) {
    if (isProjectDir(folder)) return folder;
  }
  return start;
}

export function projectDirOf(file: string, { path }: PipelineDefinition): string {
  if (path.project === undefined) return findProjectDir(dirname(file));
  const dir = resolve(dirname(file), path.project);
  if (!existsSync(dir)) throw new UserError(`path.project is ${dir}, which does not exist. It is relative to ${file}.`);
  return dir;
}

export async function openProject(
  dir: string,
  options: ProjectOptions,
  definition?: PipelineDefinition,
): Promise<Project> {
  const { env, overrides } = options;
  const config = await loadConfig({
    projectDir: dir,
    pipelineName: definition?.name,
    paths: definition?.path,
    env,
    overrides,
  });
  const { store } = config.engine;
  return { dir, config, store: await openStore(isS3Url(store) ? store : resolve(dir, store), dir) };
}

/** What a worker needs to find a project. A store that engine.yml puts within the project tells the folder. */
export function whereabouts({ dir, config, store }: Project): { store: string; project?: string } {
  const { location, isRemote } = store.storage;
  const tellsFolder = !isRemote && !isAbsolute(config.engine.store) && isWithin(dir, location);
  return { store: location, ...(!tellsFolder && { project: dir }) };
}
