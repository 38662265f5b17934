// The peak memory of the flights example on its real rows repeated over shifted years, summed over all its processes.
// node bench/scale/memory.mjs [--years 10] [--memory 2GB] [--trees 100]
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { DuckDBInstance } from '@duckdb/node-api';
import { dataFile, settings, withWorkspace } from './workspace.mjs';

const option = (value) => ({ type: 'string', default: value });
const { values } = parseArgs({ options: { years: option('10'), memory: option('2GB'), trees: option('100') } });
const years = Number(values.years);

async function writeFlights(path) {
  const database = await DuckDBInstance.create();
  const connection = await database.connect();
  await connection.run(
    `COPY (SELECT f.* REPLACE (date + to_years(shift::INTEGER) AS date) FROM read_parquet($source) f, range($years) t(shift)
     ORDER BY 1) TO '${path.replaceAll("'", "''")}'`,
    { source: dataFile('flights-3m.parquet'), years },
  );
  database.closeSync();
}

/** Resident bytes by role. Pages that processes share count once for each. */
async function residentBytes(processes) {
  const roles = new Map((await processes.find()).map(({ pid, role }) => [pid, role]));
  const bytes = {};
  for (const [, pid, kib] of String(execFileSync('ps', ['-A', '-o', 'pid=,rss='])).matchAll(/(\d+) +(\d+)/g)) {
    const role = roles.get(Number(pid));
    if (role) bytes[role] = (bytes[role] ?? 0) + kib * 1024;
  }
  return bytes;
}

await withWorkspace(async ({ dir, processes, cairnml }) => {
  await writeFlights(join(dir, 'flights.parquet'));
  const [start, val, test, end] = [0, 0.7, 0.8, 1].map((share) => `${2001 + Math.floor(years * share)}-01-01`);
  const overrides = settings({
    'catalog.raw_flights.filepath': 'flights.parquet',
    'catalog.airports.filepath': dataFile('airports.csv'),
    'engine.memory': values.memory,
    'lightgbm.numIterations': Number(values.trees),
    periods: { train: { from: start, until: val }, val: { from: val, until: test }, test: { from: test, until: end } },
  });
  const run = cairnml(['run', 'examples/flight-delay.ts', ...overrides]);
  let peak = { total: 0 };
  while (!(await Promise.race([run, sleep(200)]))) {
    const bytes = await residentBytes(processes);
    const total = Object.values(bytes).reduce((sum, each) => sum + each, 0);
    if (total > peak.total * 1.05) console.error(`memory: ${(total / 1e9).toFixed(2)} GB`);
    if (total > peak.total) peak = { total, ...bytes };
  }
  const { nodes, metrics } = await run;
  const rows = Object.fromEntries(nodes.filter(({ stage }) => stage === 'join').map(({ id, rows }) => [id, rows]));
  console.log({ rows, metrics, peakBytes: peak });
});
