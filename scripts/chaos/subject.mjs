import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, existsSync, mkdtempSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { loadPipeline } from '../../dist/client.js';
import { ProcessTree } from './process-tree.mjs';

const CLI = fileURLToPath(new URL('../../dist/cli.js', import.meta.url));
const RUN_ID = 'chaos';
const HANG_MS = 300_000;

function customers() {
  const rows = Array.from({ length: 3000 }, (_, id) => {
    const [age, spend] = [20 + ((id * 7) % 45), (id * 37) % 101];
    return [id, age, spend, Number(spend + age + ((id * 53) % 61) < 110)];
  });
  return ['id,age,spend,label', ...rows].join('\n');
}

/** One run in a new project, whose server has never been started. */
export class Subject {
  dir = mkdtempSync(join(tmpdir(), 'cairnml-chaos-'));
  processes = new ProcessTree();
  output = '';
  /** Set once the newest command has ended. */
  ending;
  #checkpoints = new Map();
  #ignored = new Map();

  constructor() {
    cpSync(new URL('project', import.meta.url), this.dir, { recursive: true });
    writeFileSync(join(this.dir, 'customers.csv'), customers());
    writeFileSync(join(this.dir, 'journal.log'), '');
  }

  #spawn(...args) {
    const env = { ...process.env, TEMPORAL_ADDRESS: '' };
    const child = spawn(process.execPath, [CLI, ...args], { cwd: this.dir, env });
    for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (this.output += chunk));
    this.processes.add(child);
    return child;
  }

  /** Starts the run, or resumes it if it got far enough to be recorded. */
  start() {
    const isRecorded = existsSync(join(this.dir, '.cairnml/runs', RUN_ID, 'request.json'));
    this.command = isRecorded ? this.#spawn('resume', RUN_ID) : this.#spawn('run', '--run-id', RUN_ID);
    this.ending = undefined;
    this.ended = once(this.command, 'close').then(([code]) => (this.ending = { code, at: Date.now() }));
  }

  cairnml(...args) {
    return once(this.#spawn(...args), 'close');
  }

  cancel() {
    return this.cairnml('cancel', RUN_ID);
  }

  /** Those that are there now are another run's, which `gc` may remove and this run make again. */
  ignoreCheckpoints() {
    this.checkCheckpoints();
    [this.#ignored, this.#checkpoints] = [this.#checkpoints, new Map()];
  }

  /** When each attempt at a step began. */
  attempts() {
    const lines = readFileSync(join(this.dir, 'journal.log'), 'utf8').matchAll(/^(\d+) (.+)\n/gm);
    return [...lines].map(([, at, step]) => ({ at: Number(at), step }));
  }

  /** Counts the checkpoints. It throws if one was written again, which is what a node that runs twice does. */
  checkCheckpoints() {
    const folder = join(this.dir, '.cairnml/checkpoints');
    for (const name of existsSync(folder) ? readdirSync(folder) : []) {
      const { ino, mtimeMs } = statSync(join(folder, name), { throwIfNoEntry: false }) ?? {};
      const stamp = `${ino} ${mtimeMs}`;
      if (ino === undefined || this.#ignored.get(name) === stamp) continue;
      if ((this.#checkpoints.get(name) ?? stamp) !== stamp) throw new Error(`the checkpoint ${name} was made twice`);
      this.#checkpoints.set(name, stamp);
    }
    return this.#checkpoints.size;
  }

  /** The probabilities of the out-of-fold and the test rows. */
  async predictions() {
    const run = (await loadPipeline(join(this.dir, 'pipeline.ts'))).getRun(RUN_ID);
    const tables = await Promise.all(['predictions_val', 'predictions_test'].map((name) => run.load(name)));
    const rows = await Promise.all(tables.map((table) => table.orderBy('id').toRows()));
    return rows.flat().flatMap(({ probability }) => [...probability]);
  }
}

/** Waits, and watches the checkpoints meanwhile. */
export async function until(subject, what, condition) {
  for (const deadline = Date.now() + HANG_MS; !(await condition()); await sleep(50)) {
    subject.checkCheckpoints();
    if (Date.now() > deadline) throw new Error(`gave up waiting for ${what}`);
  }
}
