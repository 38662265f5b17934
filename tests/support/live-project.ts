import { existsSync, mkdirSync, rmSync, symlinkSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, vi } from 'vitest';
import { ProcessTree } from '../../scripts/chaos/process-tree.mjs';
import { loadPipeline } from '../../src/client/index.ts';
import { packageRoot } from '../../src/values/package-root.ts';
import { TestProject } from './project.ts';

/** Only stops a hang. Every command starts several processes, which takes long on a busy machine. */
const PATIENCE_MS = 180_000;
vi.setConfig({ testTimeout: 3 * PATIENCE_MS });

/** Waits for a truthy value, and gives it. */
export async function until(look) {
  for (const deadline = Date.now() + PATIENCE_MS; Date.now() < deadline; await sleep(100)) {
    const value = await look();
    if (value) return value;
  }
  throw new Error(`it never came true: ${look}`);
}

/**
 * A pipeline of two mart steps, `first` and `second`. `body` is the work of the second, at pipeline.ts:10, and only a
 * compute process runs it. It sees `rows`, `params`, `runDate`, `attempt`, `fs`, `sleep` and `gate`, which waits for the
 * file `open`.
 */
export function twoSteps(body = '', { engine = '', params = '', path = '{}', top = '' } = {}) {
  return {
    'pipeline.ts': `import * as fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { definePipeline, sql, Table } from 'cairnml';
${top}
const gate = async () => { while (!fs.existsSync('open')) await sleep(50); };
const second = ([first], { params, runDate }) => first.mapBatches(async (rows) => {
  if (!process.argv[1].endsWith('compute-process.js')) return rows;
  fs.appendFileSync('attempts', 'x');
  const attempt = fs.readFileSync('attempts').length;
  ${body}
  return rows;
});
export default definePipeline({
  name: 'steps',
  path: ${path},
  marts: { rawToIntermediate: [
    { inputs: ['numbers'], output: 'first', build: ([numbers], { params }) => numbers.withColumn('n', sql\`n * \${params.factor}\`) },
    { inputs: ['first'], output: 'second', build: second },
  ] },
});
`,
    'conf/base/parameters.yml': `factor: 10\n${params}`,
    'conf/base/catalog.yml': 'numbers: { type: csv, filepath: numbers.csv }\n',
    'conf/base/engine.yml': `threads: 2\n${engine}`,
    'numbers.csv': 'n\n1\n2\n',
  };
}

export function statusesOf({ json }) {
  return Object.fromEntries(json.nodes.map(({ id, status }) => [id, status]));
}

/** A project that knows the processes that were started in it. */
export class LiveProject extends TestProject {
  processes = new ProcessTree();

  node(args, env) {
    const started = super.node(args, env);
    this.processes.add(started.child);
    return started;
  }

  /** Runs a command with --json, and gives its answer. It must succeed. */
  async json(args, env) {
    const { code, json, stderr } = await this.cairnml([...args, '--json'], env);
    expect(code, stderr).toBe(0);
    return json;
  }

  /** Starts `dev` or `worker`, and waits for its answer. */
  async serve(args, env) {
    const started = this.spawn([...args, '--json'], env);
    await until(() => started.output.stdout.endsWith('}\n') || started.child.exitCode !== null);
    expect(started.child.exitCode, started.output.stderr).toBeNull();
    return { ...started, ...JSON.parse(started.output.stdout) };
  }

  /** Lets scripts here import these packages. */
  install(...others) {
    mkdirSync(this.path('node_modules'));
    symlinkSync(packageRoot(), this.path('node_modules/cairnml'));
    for (const name of others) symlinkSync(`${packageRoot()}/node_modules/${name}`, this.path(`node_modules/${name}`));
  }

  has(name) {
    return existsSync(this.path(name));
  }

  delete(name) {
    rmSync(this.path(name), { recursive: true });
  }

  /** How often the second step of {@link twoSteps} has begun. */
  get attempts() {
    return this.has('attempts') ? this.read('attempts').length : 0;
  }

  /** Waits for an attempt at the second step, and notes the processes that are up by then. */
  async untilAttempt(number) {
    await until(() => this.attempts >= number);
    await this.processes.find();
  }

  openGate() {
    this.write({ open: '' });
  }

  untilNoProcessIsLeft() {
    return until(async () => (await this.processes.find()).length === 0);
  }

  /** The numbers that a run of {@link twoSteps} ended with. */
  async numbers(runId) {
    const run = (await loadPipeline(this.path('pipeline.ts'))).getRun(runId);
    expect(await run.result()).toMatchObject({ status: 'completed', error: null });
    return (await (await run.load('second')).toRows()).map(({ n }) => n);
  }
}

/** A project whose processes are killed, and which is removed, when the test ends. */
export function createLiveProject(files) {
  const project = new LiveProject(files);
  onTestFinished(async () => {
    await project.processes.kill();
    project.remove();
  });
  return project;
}
