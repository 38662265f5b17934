import { rmSync } from 'node:fs';
import { collect, inherit } from './collecting.mjs';
import { Subject, until } from './subject.mjs';

/** The roles that each kind of kill hits. `everything` takes the command too, and is followed by a resume. */
export const TARGETS = {
  compute: ['compute'],
  worker: ['worker'],
  server: ['server'],
  'all three': ['compute', 'worker', 'server'],
  supervisor: ['supervisor'],
  everything: [],
};

/** An attempt that begins this soon after a kill was handed out before it, and is no sign of recovery. */
const IN_FLIGHT_MS = 300;
const TOLERANCE = 1e-6;

/** Kills after a delay, or as soon after it as there is a victim, then waits for work to go on. */
async function strike(subject, { target, delayMs }) {
  const dueAt = Date.now() + delayMs;
  await until(subject, 'the moment', () => subject.ending || Date.now() >= dueAt);
  let at;
  await until(subject, `a ${target} to kill`, async () => {
    if (!subject.ending && (await subject.processes.kill(...TARGETS[target])) > 0) at = Date.now();
    return at || subject.ending;
  });
  if (!at) return undefined;
  const isFirstStart = subject.attempts().length === 0;
  if (target === 'everything') await subject.ended.then(() => subject.start());
  await until(subject, 'recovery', () => subject.ending || subject.attempts().at(-1)?.at > at + IN_FLIGHT_MS);
  return { target, at, isFirstStart };
}

/** The time from a kill to the next attempt at any step, or to the repeat of an interrupted one if that is later. */
function recoveryMs(subject, { at }, nextAt = Number.POSITIVE_INFINITY) {
  const attempts = subject.attempts();
  const before = new Set(attempts.filter((attempt) => attempt.at <= at + IN_FLIGHT_MS).map(({ step }) => step));
  const after = attempts.filter((attempt) => attempt.at > at + IN_FLIGHT_MS && attempt.at <= nextAt);
  // The folds and the last fit share a name, so there a repeat cannot be told from the next step.
  const repeat = after.findLast(({ step }) => before.has(step) && step !== 'trees');
  return ((repeat ?? after[0])?.at ?? subject.ending.at) - at;
}

function compare(outcome, unbroken) {
  // How much of an expired run is reused depends on when `gc` comes.
  if (outcome.collections === undefined && outcome.checkpoints !== unbroken.checkpoints)
    throw new Error(`${outcome.checkpoints} checkpoints were made, and an unbroken run makes ${unbroken.checkpoints}`);
  const difference = Math.max(...unbroken.predictions.map((value, row) => Math.abs(value - outcome.predictions[row])));
  if (!(difference <= TOLERANCE)) throw new Error(`the predictions differ by ${difference}`);
  return difference;
}

/** One run under some strikes. It throws, and keeps the project, unless the run ends as the unbroken one did. */
export async function playRound(strikes, unbroken, gc) {
  const subject = new Subject();
  if (gc) inherit(subject, gc);
  const startedAt = Date.now();
  const kills = [];
  try {
    subject.start();
    const collecting = gc && collect(subject, gc.delaysMs);
    collecting?.catch(() => {});
    for (const planned of strikes) kills.push(...[(await strike(subject, planned)) ?? []].flat());
    await subject.processes.find();
    await until(subject, 'the end of the run', () => subject.ending);
    if (subject.ending.code !== 0) throw new Error(`the run exited with ${subject.ending.code}`);
    const collections = await collecting;
    await until(subject, 'every process to end', async () => (await subject.processes.find()).length === 0);
    const outcome = {
      ms: subject.ending.at - startedAt,
      collections,
      checkpoints: subject.checkCheckpoints(),
      predictions: await subject.predictions(),
      kills: kills.map((kill, index) => ({ ...kill, recoveryMs: recoveryMs(subject, kill, kills[index + 1]?.at) })),
    };
    const difference = compare(outcome, unbroken ?? outcome);
    rmSync(subject.dir, { recursive: true });
    return { ...outcome, difference };
  } catch (error) {
    await subject.processes.kill();
    const done = kills.map(({ target, at }) => `${target} at ${at - startedAt} ms`).join(', ');
    throw new Error(`${error.message}\nProject: ${subject.dir}\nKills: ${done}\n${subject.output}`);
  }
}
