// Runs cairnml and its peers in turn on the same work, checks that they agree, and prints the ratios.
// Usage: npm run bench -- [--rounds N] [--python PATH] [CASE …]. docs/performance.md describes the cases.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { cases } from './cases.mjs';
import { measure } from './measure.mjs';

const options = { rounds: { type: 'string', default: '3' }, python: { type: 'string' } };
const { values: flags, positionals: chosen } = parseArgs({ options, allowPositionals: true });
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

async function runOnce({ command, isRerun, startDev }) {
  const stopDev = await startDev?.();
  try {
    if (stopDev) await measure(command);
    if (!isRerun) emptyOutputs();
    return await measure(command);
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

function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

function summary(runs, firstRuns) {
  const times = runs.map(({ seconds }) => seconds);
  const fits = runs.flatMap(({ result }) => result.fitSeconds ?? []);
  return {
    seconds: median(times).toFixed(2),
    range: `${Math.min(...times).toFixed(1)} to ${Math.max(...times).toFixed(1)}`,
    'times the first': median(times.map((seconds, round) => seconds / firstRuns[round].seconds)).toFixed(2),
    'peak GB': median(runs.map(({ gigabytes }) => gigabytes)).toFixed(2),
    ...(fits.length > 0 && { 'the fit alone': median(fits).toFixed(2) }),
  };
}

async function runCase({ name, contestants, tolerance, setUp }) {
  if (setUp) execFileSync(setUp[0], setUp.slice(1), { stdio: 'inherit' });
  const runs = contestants.map(() => []);
  for (let round = 0; round < Number(flags.rounds); round++) {
    for (const [index, contestant] of contestants.entries()) {
      runs[index].push(await runOnce(contestant));
      console.error(`${name}, round ${round + 1}, ${contestant.name}: ${runs[index][round].seconds.toFixed(2)} s`);
      if (tolerance) checkAgreement(contestant.name, runs[index][round], runs[0][round], tolerance);
    }
  }
  console.log(name);
  console.table(
    Object.fromEntries(contestants.map((contestant, index) => [contestant.name, summary(runs[index], runs[0])])),
  );
}

mkdirSync('.peers', { recursive: true });
const all = cases({ python: flags.python ?? installPeers(), work });
const unknown = chosen.find((wanted) => !all.some(({ name }) => name === wanted));
if (unknown) throw new Error(`there is no case "${unknown}". Choose from ${all.map(({ name }) => name).join(', ')}.`);
for (const benchmark of all.filter(({ name }) => chosen.length === 0 || chosen.includes(name))) {
  if (benchmark.needs && !process.env[benchmark.needs])
    console.log(`${benchmark.name} is skipped, because ${benchmark.needs} is not set.`);
  else await runCase(benchmark);
}
rmSync(work, { recursive: true, force: true });
