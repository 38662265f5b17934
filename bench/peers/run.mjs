// Runs cairnml and its peers in turn on the same work, checks that they agree, and prints the ratios.
// Usage: npm run bench -- [--rounds N] [--python PATH] [CASE …]. docs/performance.md describes the cases.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { cases } from './cases.mjs';
import { measure } from './measure.mjs';
import { printSummary } from './summary.mjs';

const { values: flags, positionals: chosen } = parseArgs({
  options: { rounds: { type: 'string', default: '3' }, python: { type: 'string' } },
  allowPositionals: true,
});
if (!/^[1-9]\d*$/.test(flags.rounds)) throw new Error(`--rounds is "${flags.rounds}". Give a whole number from 1 up.`);
process.env.DO_NOT_TRACK = '1';
if (process.env.TELCO_CSV) process.env.TELCO_CSV = resolve(process.env.TELCO_CSV);
process.chdir(fileURLToPath(new URL('.', import.meta.url)));
const work = resolve('.work');

function installPeers() {
  const python = resolve('.peers/venv/bin/python');
  if (existsSync('.peers/installed')) return python;
  execFileSync('python3', ['-m', 'venv', '.peers/venv'], { stdio: 'inherit' });
  execFileSync(python, ['-m', 'pip', 'install', '--quiet', '-r', 'requirements.txt'], { stdio: 'inherit' });
  writeFileSync('.peers/installed', '');
  return python;
}

function emptyOutputs() {
  for (const folder of [work, '../../output/flight-delay']) rmSync(folder, { recursive: true, force: true });
  mkdirSync(work);
}

async function runOnce({ command, isRerun, startDev }, options) {
  const stopDev = await startDev?.();
  try {
    if (stopDev) await measure(command);
    if (!isRerun) emptyOutputs();
    return await measure(command, options);
  } finally {
    await stopDev?.();
  }
}

function checkAgreement(name, { result }, reference, tolerance) {
  for (const [split, expected] of Object.entries(reference.result.metrics)) {
    for (const [metric, value] of Object.entries(expected)) {
      const found = (result.metrics ?? result)[split][metric];
      if (!(Math.abs(found - value) <= tolerance))
        throw new Error(`${name} has a ${split} ${metric} of ${found}, and cairnml ${value}.`);
    }
  }
}

/** Another contestant goes first in each round, since a warm cache or a hot CPU favours one place. */
function inTurn(contestants, round) {
  const firsts = [...contestants.keys()].filter((index) => !contestants[index].isRerun);
  const first = firsts[round % firsts.length];
  return [...contestants.slice(first), ...contestants.slice(0, first)];
}

async function runCase(benchmark) {
  const { name, contestants, tolerance, setUp, isAboutMemory } = benchmark;
  if (setUp) execFileSync(setUp[0], setUp.slice(1), { stdio: 'inherit' });
  const rounds = [];
  while (rounds.length < Number(flags.rounds)) {
    const round = {};
    rounds.push(round);
    for (const contestant of inTurn(contestants, rounds.length - 1)) {
      const run = await runOnce(contestant, { isAboutMemory });
      round[contestant.name] = run;
      console.error(`${name}, round ${rounds.length}, ${contestant.name}: ${run.seconds.toFixed(2)} s`);
    }
    if (tolerance) for (const [own, run] of Object.entries(round)) checkAgreement(own, run, round.cairnml, tolerance);
  }
  printSummary(benchmark, rounds);
}

/** A comparison inside one process, which takes its own rounds and prints its own ratios. */
function runScript({ name, script: [program, ...args] }) {
  console.log(`\n${name}`);
  execFileSync(program, args, { stdio: 'inherit', cwd: '../..' });
}

mkdirSync('.peers', { recursive: true });
const all = cases({ python: flags.python ?? installPeers(), work });
const unknown = chosen.find((wanted) => !all.some(({ name }) => name === wanted));
if (unknown) throw new Error(`there is no case "${unknown}". Choose from ${all.map(({ name }) => name).join(', ')}.`);
for (const benchmark of all.filter(({ name }) => chosen.length === 0 || chosen.includes(name))) {
  if (benchmark.needs && !process.env[benchmark.needs])
    console.log(`${benchmark.name} is skipped, because ${benchmark.needs} is not set.`);
  else if (benchmark.script) runScript(benchmark);
  else await runCase(benchmark);
}
rmSync(work, { recursive: true, force: true });
