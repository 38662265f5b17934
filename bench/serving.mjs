// Latency and memory of `cairnml serve` for one flights row a request. Run it from the project's root, after a build.
// Arguments go to `cairnml run`, such as --set algorithm=logistic.
import assert from 'node:assert/strict';
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { Agent, request } from 'node:http';
import { loadavg } from 'node:os';
import { json } from 'node:stream/consumers';

const FILE = 'examples/flight-delay.ts';
const [WARM_UP, REQUESTS, ROUNDS, CLIENTS] = [1000, 100_000, 10, 32];
const agent = new Agent({ keepAlive: true });

function cairnml(...args) {
  const options = { stdio: ['ignore', 'pipe', 'inherit'], maxBuffer: 1e8 };
  return JSON.parse(execFileSync(process.execPath, ['dist/cli.js', ...args, '--json'], options));
}

const { runId, model } = cairnml('run', FILE, '--tags', 'train,predict', ...process.argv.slice(2));
const [rows, batch] = ['model_input_test', 'predictions_test'].map(
  (name) => cairnml('data', 'show', name, '--file', FILE, '--run', runId, '--limit', '1000').rows,
);
const bodies = rows.map((row) => JSON.stringify({ rows: [row] }));

/** The milliseconds that each request took. Every answer must equal the batch run's. */
async function send(url, count) {
  const times = [];
  for (let sent = 0; sent < count; sent++) {
    const startedAt = performance.now();
    const options = { agent, method: 'POST', headers: { 'content-type': 'application/json' } };
    const [response] = await once(request(url, options).end(bodies[sent % bodies.length]), 'response');
    const { predictions } = await json(response);
    times.push(performance.now() - startedAt);
    assert.equal(predictions[0].probability_true, batch[sent % bodies.length].probability_true);
  }
  return times;
}

function percentiles(times) {
  const sorted = Float64Array.from(times).sort();
  const at = (share) => sorted[Math.ceil(share * sorted.length) - 1].toFixed(2);
  return `p50 ${at(0.5)} ms, p99 ${at(0.99)} ms`;
}

const server = spawn(process.execPath, ['dist/cli.js', 'serve', '--file', FILE, '--port', '0', '--json'], {
  stdio: ['ignore', 'pipe', 'inherit'],
});
const megabytes = () => Math.round(Number(execFileSync('ps', ['-o', 'rss=', '-p', String(server.pid)])) / 1024);
try {
  const url = `${JSON.parse(await once(server.stdout, 'data')).url}/models/${model.name}@${model.version}/predict`;
  await send(url, WARM_UP);
  const rounds = [];
  for (let round = 1; round <= ROUNDS; round++) {
    rounds.push(await send(url, REQUESTS / ROUNDS));
    const state = `server ${megabytes()} MB, load ${loadavg()[0].toFixed(1)}`;
    console.log(`${(round * REQUESTS) / ROUNDS} requests: ${percentiles(rounds.at(-1))}, ${state}`);
  }
  console.log(`one client: ${percentiles(rounds.flat())}`);

  const startedAt = performance.now();
  const times = (await Promise.all(Array.from({ length: CLIENTS }, () => send(url, 500)))).flat();
  const rate = Math.round((times.length / (performance.now() - startedAt)) * 1000);
  console.log(`${CLIENTS} clients: ${percentiles(times)}, ${rate} requests a second`);
} finally {
  agent.destroy();
  server.kill();
}
