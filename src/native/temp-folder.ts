import { randomBytes } from 'node:crypto';
import { mkdirSync, readdirSync, readlinkSync, rmSync } from 'node:fs';
import { hostname, tmpdir } from 'node:os';
import { join } from 'node:path';
import { isMainThread } from 'node:worker_threads';
import { hasCode } from '../errors/user-error.ts';
import { digest } from '../values/digest.ts';

// A killed process cannot remove its temporary folders. So each folder's name says whose it is, and a later process
// removes those whose owner has ended.

/** Where a process id has its meaning. Machines and containers may share a temporary folder. */
function processSpace(): string {
  let namespace = '';
  try {
    namespace = readlinkSync('/proc/self/ns/pid');
  } catch {
    // Only Linux has such namespaces.
  }
  return digest([hostname(), namespace]).slice(0, 8);
}

const SPACE = processSpace();
const NAME = new RegExp(`^cairnml-[a-z]+-${SPACE}-(\\d+)-[\\da-f]{16}$`);

function hasEnded(pid: number): boolean {
  try {
    return !process.kill(pid, 0);
  } catch (error) {
    return hasCode(error, 'ESRCH');
  }
}

/** Housekeeping must not fail a run, and another user's folder or another process's sweep may be in the way. */
function ifPossible(work: () => void): void {
  try {
    work();
  } catch {}
}

function sweep(hasGone: (pid: number) => boolean): void {
  ifPossible(() => {
    for (const name of readdirSync(tmpdir())) {
      const pid = NAME.exec(name)?.[1];
      if (pid && hasGone(Number(pid))) ifPossible(() => rmSync(join(tmpdir(), name), { recursive: true, force: true }));
    }
  });
}

/** A new path in the system's temporary folder. Whatever is there goes when this process ends, or soon after. */
export function tempPath(purpose: string): string {
  return join(tmpdir(), `cairnml-${purpose}-${SPACE}-${process.pid}-${randomBytes(8).toString('hex')}`);
}

let hasSwept = false;

/** Removes what ended processes have left, once now and once as this process ends. */
export function sweepTempFolders(): void {
  if (hasSwept) return;
  hasSwept = true;
  sweep(hasEnded);
  // A worker thread has the id of its process, which lives on.
  process.once('exit', () => sweep((pid) => (pid === process.pid ? isMainThread : hasEnded(pid))));
}

/** A new, private folder at a {@link tempPath}. */
export function makeTempFolder(purpose: string): string {
  sweepTempFolders();
  const path = tempPath(purpose);
  mkdirSync(path, { mode: 0o700 });
  return path;
}
