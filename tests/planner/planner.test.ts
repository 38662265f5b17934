import { existsSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, vi } from 'vitest';
import { packageRoot } from '../../src/values/package-root.ts';
import { churnFiles, PARTS } from '../support/churn.ts';
import { complete, plan, planError, runInProcess } from '../support/in-process.ts';
import { createProject } from '../support/project.ts';

const churn = (changes) => createProject(churnFiles(changes));
const lineOf = (project, text) =>
  project
    .read('pipeline.ts')
    .split('\n')
    .findIndex((line) => line.includes(text)) + 1;

describe('the planner', () => {
  it('reports all mistakes at once, each with its stage, line and near match', async () => {
    const project = churn({
      features: `[
        { inputs: ['ordres'], output: 'a', joinKeys: ['id'] },
        { inputs: ['orders'], output: 'b', joinKeys: ['id'], build: ([o]) => o.select('id', 'totl') },
        { inputs: ['orders'], output: 'c', joinKeys: ['id'], build: ([o], { params }) => o.limit(params.sead) },
        { inputs: ['orders'], output: 'd', joinKeys: ['idd'] },
        { inputs: ['orders'], output: 'e', joinKeys: ['id'], build: ([o]) => o.select({ id: sql\`id::varchar\` }, 'total') },
        { inputs: ['orders'], output: 'f', joinKeys: ['id'] },
        { inputs: ['customers'], output: 'g', joinKeys: ['id'], build: ([c]) => c.select('id', { s: sql\`sum(cohort) over ()\` }) },
      ]`,
      post: "{ evaluate: evaluator(['acu']) }",
    });
    project.edit('pipeline.ts', 'regParam: params', 'regParm: params');
    const message = await planError(project);
    const at = (name) => `feature "${name}" (pipeline.ts:${lineOf(project, `output: '${name}'`)}): `;
    expect(message).toContain(`${at('a')}unknown data set "ordres". Did you mean "orders"?`);
    expect(message).toContain(`${at('b')}unknown column "totl". Did you mean "total"?`);
    expect(message).toContain(`${at('c')}unknown param "sead". Did you mean "seed"?`);
    expect(message).toContain(`${at('d')}unknown join key "idd". Did you mean "id"?`);
    expect(message).toContain(`${at('e')}the join key "id" is string here but integer in the target rows.`);
    expect(message).toContain(`${at('f')}the column "total" also comes from feature "e".`);
    expect(message).toContain(`${at('g')}No function matches the given name and argument types 'sum(VARCHAR)'`);
    expect(message).toMatch(
      new RegExp(`model "churn_model" \\(pipeline.ts:${lineOf(project, 'regParm')}\\).*Did you mean "regParam"`),
    );
    expect(message).toContain('unknown metric "acu". Did you mean "auc"?');
    expect(message).toContain('the pipeline has 9 problems');
    expect(existsSync(project.path('output'))).toBe(false);
  });

  it("checks the model's columns against the joined rows", async () => {
    expect(await planError(churn(), { params: { featureCols: ['spend', 'agee'] } })).toContain(
      'unknown column "agee". Did you mean "age"?',
    );
  });

  it('names an unknown option together with the other mistakes', async () => {
    const project = churn({
      features: PARTS.features
        .replace("joinKeys: ['id']", "joinKeys: ['id'], sav: false")
        .replace("'id', 'age'", "'id', 'agee'"),
    });
    const message = await planError(project);
    expect(message).toContain(
      `features[0] (pipeline.ts:${lineOf(project, 'sav:')}): unknown option "sav". Did you mean "save"?`,
    );
    expect(message).toContain('unknown column "agee"');
  });

  it('points at the stage in which an unknown option stands', async () => {
    const project = churn({ label: PARTS.label.replace('joinKeys', 'estimator: 1, joinKeys') });
    project.edit('pipeline.ts', 'export default', 'globalThis.other = { estimator: 2 };\nexport default');
    expect(await planError(project)).toContain(
      `label (pipeline.ts:${lineOf(project, 'estimator: 1')}): unknown option`,
    );
  });

  it('names a wrong shape, a wrong import and an error at the top of the file', async () => {
    expect(await planError(churn({ label: "{ inputs: 'outcomes', output: '../up', joinKeys: ['id'] }" }))).toMatch(
      /label.inputs.*must be a list.*label.output.*suits a file/s,
    );
    expect(await planError(churn({ top: "import { holdout } from 'cairnml'; holdout();" }))).toMatch(
      /^pipeline.ts:4: .*"holdout".*"holdOut"/,
    );
    expect(await planError(churn({ top: 'null.x;' }))).toContain('loading the pipeline (pipeline.ts:4): TypeError');
  });

  it('finds a cycle, and two steps with one output', async () => {
    const marts = (list) => churn({ marts: `{ primaryToPrimary: ${list} }` });
    const cycle = marts("[{ inputs: ['b'], output: 'a' }, { inputs: ['a'], output: 'b' }]");
    expect(await planError(cycle, { tags: ['mart'] })).toContain('cycle: mart "a" reads mart "b" reads mart "a"');
    expect(await planError(marts("[{ inputs: ['orders'], output: 'Spend' }]"))).toContain(
      'mart "Spend" also makes "spend"',
    );
  });

  it('plans folds only for a split that has them', async () => {
    const hasFolds = async (split) =>
      (await plan(churn({ model: `{ split: ${split}, estimator }` }))).nodes.some(({ id }) => id === 'model:fold');
    expect([await hasFolds('holdOut()'), await hasFolds('kFold()')]).toEqual([false, true]);
  });

  it('refuses an override that is nearly a param', async () => {
    expect(await planError(churn(), { params: { regParm: 1 } })).toContain(
      '--set: unknown param "regParm". Did you mean "regParam"?',
    );
  });

  it('leaves a function that needs rows to its activity, where what follows is checked', async () => {
    const features = `[{ inputs: ['customers'], output: 'f', joinKeys: ['id'], build: ([c]) => c.mapRows(({ id, age }) => ({ id, age, spent: 1 })) }]`;
    const project = churn({ features });
    expect((await plan(project)).nodes.find(({ id }) => id === 'feature:f_train').columns).toBeUndefined();
    const run = await runInProcess(project);
    expect(run.error.message).toContain('unknown column "spend". Did you mean "spent"?');
    // It ignores dataType, so the test split finds the train split's checkpoint.
    expect(run.ran.filter((id) => id.startsWith('feature'))).toEqual(['feature:f_train']);
  });

  it("gives the user's own line for an error while running", async () => {
    const project = churn({
      features: PARTS.features.replace(
        ".select('id', 'age')",
        '.mapRows((row) => ({ id: row.id,\n age: row.missing.age }))',
      ),
    });
    expect((await runInProcess(project)).error.message).toContain(
      `feature "profile" (pipeline.ts:${lineOf(project, 'row.missing')}): TypeError`,
    );
  });
});

describe('params', () => {
  it('are validated and filled in by a zod schema, which hides none from templates', async () => {
    const schema =
      'z.object({ cohorts: z.any(), featureCols: z.array(z.string()), regParam: z.number().min(0), note: z.string().optional(), run: z.string().default("first") })';
    const project = churn({
      top: "import * as z from 'zod';",
      params: schema,
      path: "{ subdirOrder: ['run'] }",
      post: '{ evaluate: async (rows, { params }) => ({ rows: await rows.count(), hasNote: Number(params.note !== undefined) }) }',
    });
    symlinkSync(join(packageRoot(), 'node_modules'), project.path('node_modules'), 'junction');
    expect(await planError(project, { params: { regParam: -1 } })).toContain(
      `param "regParam" does not fit the pipeline's schema`,
    );
    const run = await complete(project, { tags: ['train'] });
    expect([run.outputDir, run.metrics.val]).toEqual([project.path('output/first'), { rows: 40, hasNote: 0 }]);
  });

  it('can be given to a stage as they are', async () => {
    const project = churn();
    project.edit('pipeline.ts', '{ regParam: params.regParam }', 'params.logistic');
    const run = await complete(project, { tags: ['train'], params: { logistic: { maxIter: 7 } } });
    expect((await run.handle.loadModel('churn_model')).stages[1].params.maxIter).toBe(7);
  });

  it('keep a secret out of messages', async () => {
    vi.stubEnv('CAIRNML_TEST_SECRET', 'hunter2-hunter2');
    const project = churn({ targetUser: PARTS.targetUser.replace("select('id')", 'select(params.token)') });
    const message = await planError(project, { params: { token: '${env:CAIRNML_TEST_SECRET}' } });
    expect(message).toContain('unknown column "${env:CAIRNML_TEST_SECRET}"');
  });
});

describe('paths', () => {
  it('may each be elsewhere', async () => {
    const {
      'pipeline.ts': source,
      'conf/base/parameters.yml': parameters,
      'conf/base/catalog.yml': catalog,
      ...data
    } = churnFiles({
      path: "{ project: 'home', conf: 'settings', catalog: 'sets.yml', outputRoot: '../results', subdirOrder: ['cohorts.train', 'runDate'] }",
    });
    const moved = Object.fromEntries(Object.entries(data).map(([name, content]) => [`home/${name}`, content]));
    const project = createProject({
      ...moved,
      'pipeline.ts': source,
      'home/settings/base/parameters.yml': parameters,
      'home/sets.yml': catalog,
    });
    expect((await plan(project, { runDate: '2024-02-29' })).outputDir).toBe(project.path('results/old/2024-02-29'));
  });

  it('cannot leave the output root or hit a source', async () => {
    const project = churn({ path: "{ subdirOrder: ['name'] }" });
    for (const name of ['..', '../up', '/abs', 'a\\b'])
      expect(await planError(project, { params: { name } })).toContain('cannot name a folder');
    project.write({ 'conf/local/catalog.yml': 'spend: { type: csv, filepath: data/orders.csv }' });
    expect(await planError(project, { params: { name: 'ok' } })).toMatch(
      /would write over .*orders.csv, which "orders" reads/,
    );
  });
});
