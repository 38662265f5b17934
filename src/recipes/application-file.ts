import { existsSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { UserError } from '../errors/user-error.ts';

const NAMES = ['application.yaml', 'application.yml'];

export function isApplicationFile(path: string): boolean {
  return NAMES.includes(basename(path));
}

/** For a recipe's folder, its application.yaml. Any other path stays as it is. */
export function entryFileOf(path: string): string {
  if (!statSync(path, { throwIfNoEntry: false })?.isDirectory()) return path;
  const file = NAMES.map((name) => join(path, name)).find(existsSync);
  if (file) return file;
  throw new UserError(`${path} is a folder without ${NAMES[0]}. Name a recipe's folder, or a pipeline's file.`);
}
