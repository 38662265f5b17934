import { appendFileSync, cpSync, readdirSync, readFileSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Subject } from './subject.mjs';

/** An object that is older than this is made to look ancient, so that its age does not protect it. */
const FRESH_MS = 5000;

/** A project with one old run. It has another number of folds, so a run can reuse most of it, but not all. */
export async function makeExpiredRun() {
  const subject = new Subject();
  const [code] = await subject.cairnml('run', '--run-id', 'expired', '--set', 'numFolds=3');
  if (code !== 0) throw new Error(subject.output);
  const path = join(subject.dir, '.cairnml/runs/expired/request.json');
  writeFileSync(path, JSON.stringify({ ...JSON.parse(readFileSync(path, 'utf8')), createdAt: new Date(0) }));
  return subject.dir;
}

/**
 * Gives a subject the old run's store. With `isFoundLate`, the source gets a row that the first step drops, so that the
 * steps find the old checkpoints as they run, where the planner cannot.
 */
export function inherit(subject, { from, isFoundLate }) {
  const filter = (path) => !path.endsWith('temporal');
  cpSync(join(from, '.cairnml'), join(subject.dir, '.cairnml'), { recursive: true, filter });
  if (isFoundLate) appendFileSync(join(subject.dir, 'customers.csv'), '\n3000,,,');
  subject.ignoreCheckpoints();
}

/** Runs `gc` after each delay. It keeps no run but the subject's own. Gives the number that ran to their end. */
export async function collect(subject, delaysMs) {
  const folder = join(subject.dir, '.cairnml/objects');
  const endings = delaysMs.map(async (delayMs) => {
    await sleep(delayMs);
    for (const path of readdirSync(folder).map((name) => join(folder, name))) {
      try {
        if (Date.now() - statSync(path).mtimeMs > FRESH_MS) utimesSync(path, 0, 0);
      } catch {
        // Another `gc` has removed it.
      }
    }
    return subject.cairnml('gc', '--keep', '0', '--older-than', '1d');
  });
  // A kill of everything hits `gc` too, which then has no exit code.
  const codes = (await Promise.all(endings)).flatMap(([code]) => code ?? []);
  if (codes.some((code) => code !== 0)) throw new Error('gc failed');
  return codes.length;
}
