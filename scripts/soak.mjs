// Lets schedules fire many runs under one `cairnml dev`, and checks that each run trains a model, that memory stays flat
// and that no process is left. docs/schedules.md has the method.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { parseArgs, promisify } from 'node:util';
import { loadPipeline } from '../dist/client.js';
import { ProcessTree } from './chaos/process-tree.mjs';

const CLI = fileURLToPath(new URL('../dist/cli.js', import.meta.url));
const HANG_MS = 120_000;
const EXIT_MS = 10_000;
/** With fewer runs, the processes are still warming up. */
const FEWEST_TO_JUDGE = 100;
/** From the second quarter of the runs to the last. */
const MOST_GROWTH = { share: 0.15, megabytes: 20 };

const { values } = parseArgs({
  options: { runs: { type: 'string', default: '200' }, schedules: { type: 'string', default: '1' } },
});
const [wanted, scheduleCount] = [values.runs, values.schedules].map(Number);
if (![wanted, scheduleCount].every((count) => Number.isInteger(count) && count > 0))
  throw new Error('--runs and --schedules take whole numbers from 1.');
delete process.env.TEMPORAL_ADDRESS;

/** The feature depends on the run date, so no run can reuse another's model. */
const pipelineSource = (name) => `import { definePipeline, evaluator, kFold, sql } from 'cairnml';
import { LightGBMClassifier, Pipeline, VectorAssembler } from 'cairnml/ml';

export default definePipeline({
  name: '${name}',
  path: {},
  targetUser: {
    inputs: ['customers'],
    output: 'population',
    build: ([rows], { dataType }) => rows.filter(sql\`(id % 5 = 0) = \${dataType === 'test'}\`).select('id'),
  },
  features: [{
    inputs: ['customers'],
    output: 'spending',
    joinKeys: ['id'],
    build: ([rows], { runDate }) =>
      rows.withColumn('spend', sql\`spend + sin(id + \${runDate.getTime() / 1000})\`).select('id', 'age', 'spend'),
  }],
  label: { inputs: ['customers'], output: 'churned', joinKeys: ['id'], build: ([rows]) => rows.select('id', 'label') },
  model: {
    split: kFold(),
    estimator: {
      name: 'trees',
      build: () => new Pipeline({ stages: [
        new VectorAssembler({ inputCols: ['age', 'spend'], outputCol: 'features' }),
        new LightGBMClassifier({ numIterations: 20 }),
      ] }),
    },
  },
  post: { evaluate: evaluator(['auc']) },
});
`;

const dir = mkdtempSync(join(tmpdir(), 'cairnml-soak-'));
const names = Array.from({ length: scheduleCount }, (_, index) => `soak${index + 1}`);
const customers = Array.from({ length: 2000 }, (_, id) => {
  const [age, spend] = [20 + ((id * 7) % 45), (id * 37) % 101];
  return [id, age, spend, Number(spend + age + ((id * 53) % 61) < 110)];
});
mkdirSync(join(dir, 'conf/base'), { recursive: true });
for (const [name, text] of [
  ['customers.csv', ['id,age,spend,label', ...customers].join('\n')],
  ['conf/base/catalog.yml', 'customers: { type: csv, filepath: customers.csv }\n'],
  ['conf/base/parameters.yml', 'numFolds: 2\nseed: 1\n'],
  ['conf/base/engine.yml', 'threads: 2\n'],
  ...names.map((name) => [`${name}.ts`, pipelineSource(name)]),
])
  writeFileSync(join(dir, name), text);

const processes = new ProcessTree();
const dev = spawn(process.execPath, [CLI, 'dev'], { cwd: dir, stdio: ['ignore', 'pipe', 'inherit'] });
processes.add(dev);
const problems = [];
/** After each run, the resident megabytes of each process. */
const samples = [];
const seen = new Set();

async function sampleMemory() {
  const live = await processes.find();
  const { stdout } = await promisify(execFile)('ps', ['-A', '-o', 'pid=,rss=']);
  const sizes = new Map([...stdout.matchAll(/(\d+) +(\d+)/g)].map(([, pid, size]) => [Number(pid), size / 1024]));
  return live
    .map(({ pid, role }) => ({ pid, role: pid === dev.pid ? 'dev' : role, megabytes: sizes.get(pid) }))
    .filter(({ role, megabytes }) => role !== 'other' && megabytes);
}

/** Reports the runs that have ended since the last look, and says how many have not. */
async function look(pipeline) {
  const folder = join(dir, '.cairnml/runs');
  const fresh = (existsSync(folder) ? readdirSync(folder) : []).filter((runId) => !seen.has(runId));
  const ended = fresh.filter((runId) => existsSync(join(folder, runId, 'results/1.json')));
  for (const runId of ended) {
    seen.add(runId);
    const { status, error, nodes } = await pipeline.getRun(runId).result();
    const ran = nodes.filter((node) => node.status === 'ran');
    if (status !== 'completed') problems.push(`${runId} ${status}: ${error?.message}`);
    else if (!ran.some(({ stage }) => stage === 'model')) problems.push(`${runId} trained no model`);
    samples.push(await sampleMemory());
    const memory = samples.at(-1).map(({ role, megabytes }) => `${role} ${Math.round(megabytes)}`);
    console.log(`${seen.size} ${runId} ${status}, ${ran.length} steps ran. MB: ${memory.join(', ')}`);
  }
  return fresh.length - ended.length;
}

async function watch(pipeline, isDone) {
  for (let [count, since] = [seen.size, Date.now()]; !isDone(await look(pipeline)); await sleep(250)) {
    if (seen.size > count) [count, since] = [seen.size, Date.now()];
    if (dev.exitCode !== null || dev.signalCode !== null) throw new Error('cairnml dev ended by itself');
    if (Date.now() - since > HANG_MS) throw new Error(`no run has ended for ${HANG_MS / 1000} s`);
  }
}

/** Each role's median in each quarter of the runs. Compute processes come and go, so they count as their largest. */
function judgeMemory() {
  const table = {};
  for (const role of new Set(samples.flat().map((each) => each.role))) {
    const sizes = samples.map((all) =>
      Math.max(0, ...all.flatMap((each) => (each.role === role ? each.megabytes : []))),
    );
    const medians = [0, 1, 2, 3].map((quarter) => {
      const part = sizes.slice(Math.floor((quarter * sizes.length) / 4), Math.ceil(((quarter + 1) * sizes.length) / 4));
      return Math.round(part.sort((a, b) => a - b)[Math.floor(part.length / 2)]);
    });
    const pids = new Set(samples.flat().flatMap((each) => (each.role === role ? each.pid : [])));
    table[role] = {
      processes: pids.size,
      ...Object.fromEntries(medians.map((size, at) => [`quarter ${at + 1}, MB`, size])),
    };
    const [, early, , late] = medians;
    if (samples.length >= FEWEST_TO_JUDGE && late - early > Math.max(MOST_GROWTH.megabytes, early * MOST_GROWTH.share))
      problems.push(`the ${role} process grew from ${early} MB to ${late} MB`);
    // A restart would hide a leak.
    if (role !== 'compute' && pids.size > 1) problems.push(`the ${role} process was restarted`);
  }
  console.table(table);
}

const startedAt = Date.now();
try {
  await Promise.race([once(dev.stdout, 'data'), once(dev, 'exit')]);
  const pipelines = await Promise.all(names.map((name) => loadPipeline(join(dir, `${name}.ts`))));
  for (const { name, schedules } of pipelines) await schedules.create({ id: name, every: '1s' });
  await watch(pipelines[0], () => seen.size >= wanted);
  for (const { name, schedules } of pipelines) await schedules.pause(name);
  const isWaiting = ({ lastOutcome }) => lastOutcome?.status === 'waiting';
  for (const end = Date.now() + HANG_MS; Date.now() < end && (await pipelines[0].schedules.list()).some(isWaiting); )
    await sleep(250);
  await watch(pipelines[0], (unfinished) => unfinished === 0);
} catch (error) {
  problems.push(error.message);
}

await processes.find();
dev.kill('SIGINT');
for (const end = Date.now() + EXIT_MS; Date.now() < end && (await processes.find()).length > 0; ) await sleep(100);
const left = await processes.find();
for (const { pid, role } of left) problems.push(`the ${role} process ${pid} was left`);
await processes.kill();

judgeMemory();
console.log(`${seen.size} runs in ${Math.round((Date.now() - startedAt) / 1000)} s. Processes left: ${left.length}.`);
if (problems.length === 0) rmSync(dir, { recursive: true });
else console.error(`${problems.join('\n')}\nThe project is kept in ${dir}.`);
process.exitCode = problems.length === 0 ? 0 : 1;
