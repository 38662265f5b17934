import { existsSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { isProjectDir } from '../pipeline/project.ts';
import { isWithin } from '../store/project-folder.ts';

const DEFAULT_FILE = 'pipeline.ts';

/** Where the command was typed. Paths in its arguments and its output are relative to this. */
export const WORKING_FOLDER = process.cwd();

export function typedPath(path: string): string {
  return resolve(WORKING_FOLDER, path);
}

/** The nearest pipeline.ts within the project, or else where the project would have it. */
export function defaultFile(): string {
  for (let folder = WORKING_FOLDER; folder !== dirname(folder); folder = dirname(folder)) {
    if (existsSync(join(folder, DEFAULT_FILE)) || isProjectDir(folder)) return join(folder, DEFAULT_FILE);
  }
  return typedPath(DEFAULT_FILE);
}

/**
 * The file that a command is about. If it is further up in the project, the process moves up too, so that relative paths
 * in the user's code and SQL mean the same from every subfolder.
 */
export function enterPipeline(file: string | undefined): string {
  const [path, top] = [file === undefined ? defaultFile() : typedPath(file), dirname(defaultFile())];
  if (isWithin(top, path) && !isWithin(WORKING_FOLDER, path)) process.chdir(top);
  return path;
}
