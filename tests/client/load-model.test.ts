import { rmSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { loadModel } from '../../src/client/index.ts';
import { collectWarnings } from '../../src/errors/warnings.ts';
import { promote } from '../../src/models/registry/aliases.ts';
import { resolveModel } from '../../src/models/registry/model-ref.ts';
import { createApp } from '../../src/server/app.ts';
import { modelRoutes } from '../../src/server/models/routes.ts';
import { openStore } from '../../src/store/store.ts';
import { complete } from '../support/in-process.ts';
import { LOANS, loanFiles } from '../support/loans.ts';
import { TestProject } from '../support/project.ts';

const ROWS = LOANS.filter(({ month }) => month === 3);
// Its params do not say that it reads "noise".
const top = `const Boost = ml.defineTransformer({
  name: 'Boost',
  params: {},
  outputs: () => ({}),
  transform: (table) => table.withColumn('signal', sql\`signal + noise\`),
});`;
const INDEXER = "new ml.StringIndexer({ inputCol: 'shop', outputCol: 'shop_index', handleInvalid: 'skip' }),";

const project = new TestProject(loanFiles({ top, stages: INDEXER }));
const load = (ref) => loadModel(ref, { project: project.dir });
const batches = [];
const store = await openStore(project.path('.cairnml'));

async function train(params) {
  const run = await complete(project, { tags: ['train', 'predict'], params });
  batches[run.model.version] = (await run.rows('predictions_test')).map(
    ({ id, repaid, label, probability, ...rest }) => rest,
  );
}

beforeAll(async () => {
  await train({ featureCols: ['signal', 'shop_index'] });
  project.edit('pipeline.ts', INDEXER, 'new Boost(),');
  await train();
  project.edit(
    'pipeline.ts',
    "withColumn('signal', sql`signal + noise`)",
    'mapRows((row) => ({ ...row, signal: row.signal - row.noise }))',
  );
  await train();
});
afterAll(() => project.remove());

describe('loadModel', () => {
  it("gives the batch predictions to the last bit, with each version's own code for the user's stages", async () => {
    const predictions = await Promise.all([1, 2, 3].map((version) => load(`loans@${version}`).predict(ROWS)));
    expect(predictions).toEqual(batches.slice(1));
    expect(batches[2]).not.toEqual(batches[3]);
  });

  it("explains those predictions, through the user's stages too", async () => {
    for (const version of [1, 2, 3]) {
      for (const [row, { value, class: name }] of (await load(`loans@${version}`).explain(ROWS)).entries())
        expect(1 / (1 + Math.exp(-value))).toBeCloseTo(batches[version][row][`probability_${name}`], 9);
    }
    await expect(load('loans@1').explain([ROWS[0], { ...ROWS[0], shop: 'new' }])).rejects.toThrow('row 1 gets no');
  });

  it('asks for the columns that the stages read, and for all where code reads the rows', async () => {
    const inputs = async (ref) => (await load(ref).describe()).inputs.map(({ name }) => name);
    expect(await inputs('loans@1')).toEqual(['signal', 'shop']);
    expect(await inputs('loans@2')).toEqual(['signal', 'noise']);
    expect(await inputs('loans@3')).toEqual(['id', 'month', 'signal', 'noise', 'shop']);
  });

  it("keeps concurrent requests apart, and one's bad row out of the others", async () => {
    const model = load('loans@1');
    const requests = ROWS.slice(0, 9).map((row, index) => (index === 4 ? [row, { ...row, shop: 'new' }] : [row]));
    const answers = await Promise.all(requests.map((rows) => model.predict(rows).catch(({ message }) => message)));
    const expected = batches[1].slice(0, 9).map((prediction) => [prediction]);
    expect(answers).toEqual(expected.with(4, expect.stringContaining('row 1 gets no prediction')));
  });

  it('goes on with its version when the next cannot be loaded', async () => {
    await promote(store, { name: 'loans', version: 1 }, 'fragile');
    const model = load('loans@fragile');
    await model.describe();
    const { checkpoint } = await resolveModel(store, 'loans@2');
    const bytes = await store.objects.get(checkpoint);
    onTestFinished(() => store.objects.put(bytes));
    rmSync(await store.objects.path(checkpoint));
    await promote(store, { name: 'loans', version: 2 }, 'fragile');
    const warningOfNextRequest = async () => {
      const { result, warnings } = await collectWarnings(() => model.predict(ROWS));
      expect(result).toEqual(batches[1]);
      return warnings[0]?.message;
    };
    await expect.poll(warningOfNextRequest, { interval: 1100, timeout: 60_000 }).toContain('stays at version 1');
  });
});

describe('the prediction route', () => {
  async function start() {
    const rules = { host: '127.0.0.1', allowedHosts: [], maxQueue: 100, maxBodyBytes: 100_000, onFault: console.error };
    const app = await createApp(rules, [modelRoutes(store)]);
    onTestFinished(() => app.close());
    return async (ref, payload) =>
      (await app.inject({ method: 'POST', url: `/models/${ref}/predict`, payload })).json();
  }

  it('follows an alias with no failed request, and says which version answered', async () => {
    const post = await start();
    await promote(store, { name: 'loans', version: 1 }, 'production');
    async function versionThatAnswers() {
      const { version, predictions } = await post('loans', { rows: [ROWS[0]] });
      expect(predictions).toEqual([batches[version][0]]);
      return version;
    }
    expect(await versionThatAnswers()).toBe(1);
    await promote(store, { name: 'loans', version: 2 }, 'production');
    await Promise.all(
      [1, 2, 3].map(async () => {
        while ((await versionThatAnswers()) !== 2);
      }),
    );
  });

  it('names the row and field at fault, and the near match of an unknown model', async () => {
    const post = await start();
    expect(await post('loans@1', { rows: [ROWS[0], { ...ROWS[1], signal: '7' }] })).toMatchObject({
      status: 400,
      row: 1,
      field: 'signal',
    });
    expect(await post('loans@1', { rows: [{ ...ROWS[0], signal: null }] })).toMatchObject({
      status: 400,
      detail: expect.stringContaining('"signal"'),
    });
    expect(await post('loans@1', { rows: [] })).toEqual({ name: 'loans', version: 1, predictions: [] });
    expect(await post('loan', { rows: [] })).toMatchObject({
      status: 404,
      detail: expect.stringContaining('"loans"?'),
    });
  });
});
