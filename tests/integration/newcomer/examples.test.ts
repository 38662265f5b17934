import { cpSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { basename, join } from 'node:path';
import { transform } from 'esbuild';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { TestProject } from '../../support/project.ts';
import { ROOT, shell } from './tools.ts';

const SLOW = { timeout: 900_000 };
/** client runs in tests/integration/durability, and retail in tests/integration/recipes. */
const OWN_TESTS = ['client', 'retail', 'flight-delay.ts', 'text-classification.ts'];
const OTHERS = readdirSync(join(ROOT, 'examples')).filter((name) => !OWN_TESTS.includes(name));

/** A copy of the checkout's project, so that nothing is reused from an earlier run. */
const project = new TestProject({});

beforeAll(() => {
  const filter = (path) => !['.cairnml', 'output', 'local'].includes(basename(path));
  for (const name of ['examples', 'conf']) cpSync(join(ROOT, name), project.path(name), { recursive: true, filter });
  mkdirSync(project.path('node_modules'));
  symlinkSync(ROOT, project.path('node_modules/cairnml'), 'junction');
  symlinkSync(join(ROOT, 'node_modules/vega-datasets'), project.path('node_modules/vega-datasets'), 'junction');
});
afterAll(() => project.remove());

async function run(name, ...flags) {
  const { code, json, stderr } = await project.cairnml(['run', `examples/${name}`, '--json', ...flags]);
  expect(code, stderr).toBe(0);
  return json;
}

// The expected values are those of the same job in Python, with pandas, LightGBM and scikit-learn.
it.each([
  ['lightgbm', 0.703, 0.4697, 0.002],
  ['logistic', 0.6692, 0.49075, 0.0001],
])('predicts flight delays with %s as well as Python does', SLOW, async (algorithm, auc, logLoss, tolerance) => {
  const { runId, metrics } = await run('flight-delay.ts', '--set', `algorithm=${algorithm}`);
  expect(Math.abs(metrics.test.auc - auc)).toBeLessThanOrEqual(tolerance);
  expect(Math.abs(metrics.test.logLoss - logLoss)).toBeLessThanOrEqual(tolerance);
  for (const [split, rows] of Object.entries({ train: 1_978_941, val: 518_831, test: 502_228 })) {
    const shown = await project.cairnml(['data', 'show', `predictions_${split}`, '--run', runId, '--json']);
    expect(shown.json.rowCount).toBe(rows);
  }
});

it.each(OTHERS)('runs %s', SLOW, async (name) => {
  expect((await run(name)).status).toBe('completed');
});

it('sends support tickets to the right team', async () => {
  const source = readFileSync(join(ROOT, 'examples/text-classification.ts'), 'utf8');
  project.write({ 'script.mjs': (await transform(source, { loader: 'ts' })).code });
  expect(await shell('node script.mjs', project.dir)).toMatch(/^billing .*invoice\ntechnical .*error\n$/);
});
