// Kills parts of running pipelines at random, and checks that nothing is lost or redone. docs/durability.md has the method.
import { createHash } from 'node:crypto';
import { rmSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { makeExpiredRun } from './collecting.mjs';
import { playRound, TARGETS } from './round.mjs';
import { STOPS, timeStop } from './stops.mjs';

/** One fewer than the default number of attempts, since every kill may hit the same node. */
const KILLS_A_RUN = 4;

const defaults = { kills: '100', seed: '1', projects: '2', stops: '3', gc: '3' };
const options = Object.entries(defaults).map(([name, value]) => [name, { type: 'string', default: value }]);
const { values } = parseArgs({ options: Object.fromEntries(options) });

/** From 0 to 1, and the same for a seed however the rounds interleave. */
function draw(...path) {
  return (
    createHash('sha256')
      .update([values.seed, ...path].join())
      .digest()
      .readUInt32BE() /
    2 ** 32
  );
}

/** Delays are shares of an unbroken run's time, so that they cover it on any machine. */
function strikesOf(round, count, runMs) {
  const targets = Object.keys(TARGETS);
  return Array.from({ length: count }, (_, index) => ({
    target: targets[Math.floor(draw(round, index, 'target') * targets.length)],
    delayMs: draw(round, index, 'delay') * runMs * (index === 0 ? 0.7 : 0.15),
  }));
}

function summaryOf(kills) {
  const seconds = kills.map(({ recoveryMs }) => Math.round(recoveryMs / 100) / 10).sort((a, b) => a - b);
  return {
    kills: kills.length,
    'in the first start': kills.filter(({ isFirstStart }) => isFirstStart).length,
    'median recovery, s': seconds[Math.floor(seconds.length / 2)],
    'longest, s': seconds.at(-1),
  };
}

const unbroken = await playRound([]);
console.log(`An unbroken run takes ${unbroken.ms} ms and makes ${unbroken.checkpoints} checkpoints.`);
for (const [name, stop] of Object.entries(STOPS)) {
  for (let count = 0; count < Number(values.stops); count++) console.log(`${name} takes ${await timeStop(stop)} ms.`);
}

const expired = Number(values.gc) > 0 ? await makeExpiredRun() : undefined;

/** Every second run starts from an expired run's store, with `gc` beside it. */
function gcOf(round) {
  if (!expired || round % 2 === 0) return undefined;
  const delaysMs = Array.from({ length: Number(values.gc) }, (_, index) => draw(round, index, 'gc') * unbroken.ms);
  return { from: expired, isFoundLate: round % 4 === 1, delaysMs };
}

const outcomes = [];
let wanted = Number(values.kills);
let rounds = 0;

async function playRounds() {
  while (wanted > 0) {
    const [round, count] = [rounds++, Math.min(wanted, KILLS_A_RUN)];
    wanted -= count;
    try {
      const outcome = await playRound(strikesOf(round, count, unbroken.ms), unbroken, gcOf(round));
      // A run may end before its last strikes.
      wanted += count - outcome.kills.length;
      outcomes.push(outcome);
      const kills = outcome.kills.map(({ target, recoveryMs }) => `${target} (${recoveryMs} ms)`);
      console.log(
        `Run ${round} survived: ${kills.join(', ')}${outcome.collections ? `, beside ${outcome.collections} of gc` : ''}`,
      );
    } catch (error) {
      process.exitCode = 1;
      console.log(`Run ${round} FAILED: ${error.message}`);
    }
  }
}

await Promise.all(Array.from({ length: Number(values.projects) }, playRounds));
if (expired) rmSync(expired, { recursive: true });
const collections = outcomes.reduce((sum, outcome) => sum + (outcome.collections ?? 0), 0);
const kills = outcomes.flatMap((outcome) => outcome.kills);
const groups = Object.keys(TARGETS).map((name) => [name, summaryOf(kills.filter(({ target }) => target === name))]);
console.table({ ...Object.fromEntries(groups), all: summaryOf(kills) });
const difference = Math.max(...outcomes.map((outcome) => outcome.difference));
console.log(
  `${outcomes.length} of ${rounds} runs survived ${kills.length} kills and ${collections} runs of gc. Predictions differ by ${difference}.`,
);
