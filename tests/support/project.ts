import { spawn } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { onTestFinished } from 'vitest';
import { builtFile } from '../../src/runtime/processes.ts';

/** A project in a temporary folder. */
export class TestProject {
  readonly dir = realpathSync(mkdtempSync(join(tmpdir(), 'cairnml-test-')));
  /** Where commands are typed. */
  workingFolder = this.dir;

  constructor(files) {
    this.write({ 'package.json': '{ "type": "module" }', ...files });
  }

  path(name) {
    return join(this.dir, name);
  }

  write(files) {
    for (const [name, content] of Object.entries(files)) {
      mkdirSync(dirname(this.path(name)), { recursive: true });
      writeFileSync(this.path(name), content);
    }
  }

  read(name) {
    return readFileSync(this.path(name), 'utf8');
  }

  /** Replaces a text that must be there. */
  edit(name, from, to) {
    if (!this.read(name).includes(from)) throw new Error(`${name} does not hold ${from}`);
    this.write({ [name]: this.read(name).replace(from, () => to) });
  }

  /** Starts the built command line. `ended` gives its exit code, output and parsed JSON. */
  spawn(args, env = {}) {
    return this.node([builtFile('cli.js'), ...args], env);
  }

  /** Starts Node in the project, in a process group of its own, as a shell would. */
  node(args, env = {}) {
    const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('TEMPORAL_'));
    const options = { cwd: this.workingFolder, detached: true, env: { ...Object.fromEntries(inherited), ...env } };
    const child = spawn(process.execPath, args, options);
    const output = { stdout: '', stderr: '' };
    for (const name of ['stdout', 'stderr']) child[name].on('data', (chunk) => (output[name] += chunk));
    const ended = new Promise((resolve) => child.once('close', resolve)).then((code) => ({
      code,
      ...output,
      json:
        args.includes('--json') && !args.includes('--watch') && output.stdout ? JSON.parse(output.stdout) : undefined,
    }));
    return { child, output, ended };
  }

  cairnml(args, env) {
    return this.spawn(args, env).ended;
  }

  remove() {
    rmSync(this.dir, { recursive: true, force: true, maxRetries: 5 });
  }
}

/** A project that is removed when the test ends. */
export function createProject(files) {
  const project = new TestProject(files);
  onTestFinished(() => project.remove());
  return project;
}
