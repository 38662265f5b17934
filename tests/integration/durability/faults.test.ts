import { readdirSync } from 'node:fs';
import { expect, it } from 'vitest';
import { createLiveProject, twoSteps, until } from '../../support/live-project.ts';

async function failureOf(body, options, env) {
  const project = createLiveProject(twoSteps(body, options));
  const { code, json } = await project.cairnml(['run', '--json'], env);
  expect(code).toBe(1);
  return { message: json.error.message, attempts: project.attempts };
}

it('loses no heartbeat to a function that holds the CPU for longer than their time-out', async () => {
  const project = createLiveProject(twoSteps('for (const end = Date.now() + 9000; Date.now() < end; );'));
  await project.json(['run']);
  expect(project.attempts).toBe(1);
});

it('ends the idle compute process beside a large step, and the busy one with its worker', async () => {
  const body = `globalThis.kept = Buffer.alloc(4e8, 1);
    await gate();
    fs.writeFileSync('busy', '');
    while (attempt === 1);`;
  const project = createLiveProject(twoSteps(body));
  project.spawn(['run']);
  await project.untilAttempt(1);
  await until(async () => (await project.processes.find('compute')).length === 1);
  const [busy] = await project.processes.find('compute');
  project.openGate();
  await until(() => project.has('busy'));
  await project.processes.kill('worker');
  await until(async () => (await project.processes.find('compute')).every(({ pid }) => pid !== busy.pid));
});

it("gives its worker the variables that a pipeline sets as it loads, also in a project's later runs", async () => {
  const top = "if (!process.send) process.env.SET_ON_LOADING = 'yes';";
  const project = createLiveProject(twoSteps("fs.writeFileSync('seen', String(process.env.SET_ON_LOADING));", { top }));
  project.write({ '.cairnml/temporal/server.json': '{}' });
  await project.json(['run']);
  expect(project.read('seen')).toBe('yes');
});

it("says that JavaScript's heap ran out", async () => {
  const body = 'for (const kept = []; ; ) kept.push(new Array(1e6).fill(attempt));';
  expect(await failureOf(body, {}, { NODE_OPTIONS: '--max-old-space-size=300' })).toEqual({
    message: expect.stringMatching(/"second".*out of memory.*--max-old-space-size/),
    attempts: 1,
  });
});

it("says that a query outgrew engine.yml's memory", async () => {
  const body = 'await Table.fromSql(sql`select len(list(range)) from range(100000000)`).toRows();';
  expect(await failureOf(body, { engine: 'memory: 100MB' })).toEqual({
    message: expect.stringMatching(/"second".*out of memory.*Raise memory/),
    attempts: 1,
  });
});

it("spills a query into the store's scratch folder, and leaves nothing there", async () => {
  const body = `const sorted = sql\`select range::text || repeat('x', 60) n from range(3000000) order by hash(range)\`;
    for await (const _ of Table.fromSql(sorted).batches()) {
      console.log(fs.readdirSync('.cairnml/scratch', { recursive: true }).join());
      break;
    }`;
  const project = createLiveProject(twoSteps(body, { engine: 'memory: 150MB' }));
  const { code, stderr } = await project.cairnml(['run']);
  expect({ code, stderr }).toEqual({ code: 0, stderr: expect.stringContaining('spill/duckdb_temp') });
  expect(readdirSync(project.path('.cairnml/scratch'))).toEqual(['.gitignore']);
});

it.runIf(process.platform === 'linux')('says that the disk is full', async () => {
  expect(await failureOf("fs.writeFileSync('/dev/full', 'x');")).toEqual({
    message: expect.stringMatching(/"second".*the disk is full/),
    attempts: 1,
  });
});

it('ends a step that outlasts its time-out, and names the setting', async () => {
  const engine = 'stages: { second: { timeoutSeconds: 1, retry: { attempts: 2 } } }';
  const { message } = await failureOf('await gate();', { engine });
  expect(message).toMatch(/it took more than 1 s. Raise timeoutSeconds in engine.yml.\nIt failed 2 times/);
});

it('fails, rather than hangs, on a promise that nothing can settle', async () => {
  expect(await failureOf('await new Promise(() => {});')).toEqual({
    message: expect.stringContaining('a promise that nothing is left to settle'),
    attempts: 1,
  });
});

it('fails on a promise that rejects with nobody waiting for it', async () => {
  const { message } = await failureOf("Promise.reject(new Error('forgotten')); await gate();");
  expect(message).toMatch(/"second" \(pipeline.ts:10\): forgotten/);
});

it('reports an error that is larger than a payload may be', async () => {
  const { message, attempts } = await failureOf("throw new Error('long '.repeat(1e6));");
  expect(message).toMatch(/^mart "second" \(pipeline.ts:10\): long long/);
  expect(attempts).toBe(1);
});
