import { readdirSync, rmSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { churnFiles, PARTS } from '../../support/churn.ts';
import { complete, plan } from '../../support/in-process.ts';
import { createProject } from '../../support/project.ts';

const TRAIN = { tags: ['train'] };
const FROM_JOIN = ['join:train', 'label:encoder', 'model:split', 'model:fit', 'evaluate:val'];

async function trained(changes, files = {}) {
  const project = createProject({ ...churnFiles(changes), ...files });
  await complete(project, TRAIN);
  return project;
}

async function reasons(project, options) {
  const { nodes } = await plan(project, { ...TRAIN, ...options });
  return Object.fromEntries(nodes.filter(({ action }) => action === 'run').map(({ id, reason }) => [id, reason]));
}

const profileFrom = (build) => PARTS.features.replace("([customers]) => customers.select('id', 'age')", () => build);

describe('a second run', () => {
  it('reuses everything, computes a feature once for all splits, and brings deleted outputs back', async () => {
    const project = createProject(churnFiles());
    const first = await complete(project);
    expect(first.ran.filter((id) => id.startsWith('feature'))).toEqual([
      'feature:spend_train',
      'feature:profile_train',
    ]);
    const outputs = readdirSync(project.path('output'), { recursive: true }).sort();
    rmSync(project.path('output'), { recursive: true });
    const second = await complete(project);
    expect([second.ran, second.metrics]).toEqual([[], first.metrics]);
    expect(readdirSync(project.path('output'), { recursive: true }).sort()).toEqual(outputs);
    expect((await complete(project, { cache: false })).ran).toEqual(first.ran);
  });

  it('reruns only the model and post for a model param, and one feature and what follows for its query', async () => {
    const project = await trained();
    const params = { regParam: 0.5 };
    expect(await reasons(project, { params })).toEqual({
      'model:fit': 'params.regParam changed',
      'evaluate:val': 'it follows model "churn_model"',
    });
    expect((await complete(project, { ...TRAIN, params })).ran).toEqual(['model:fit', 'evaluate:val']);
    project.edit('pipeline.ts', 'sum(total)', 'max(total)');
    expect((await reasons(project))['feature:spend_train']).toBe('its code changed');
    expect((await complete(project, TRAIN)).ran).toEqual(['feature:spend_train', ...FROM_JOIN]);
  });

  it('notices a changed file with the same size and time', async () => {
    const project = await trained();
    const { atime, mtime } = statSync(project.path('data/orders.csv'));
    project.edit('data/orders.csv', '\n0,10\n', '\n0,99\n');
    utimesSync(project.path('data/orders.csv'), atime, mtime);
    expect((await reasons(project))['feature:spend_train']).toBe('its input orders changed');
    expect((await (await complete(project, TRAIN)).rows('spend_train'))[0]).toEqual({ id: 0, spend: 104 });
  });

  it('recomputes a missing or damaged object', async () => {
    const project = await trained();
    const before = project.read('output/06_models/churn_model.model.json');
    const objects = readdirSync(project.path('.cairnml/objects')).map((name) =>
      project.path(`.cairnml/objects/${name}`),
    );
    const sizeOf = (path) => statSync(path).size;
    const objectOf = (output) => objects.find((path) => sizeOf(path) === sizeOf(project.path(`output/${output}`)));
    const [spend, model] = [objectOf('04_feature/spend_train.parquet'), objectOf('06_models/churn_model.model.json')];
    writeFileSync(spend, Buffer.alloc(sizeOf(spend)));
    rmSync(model);
    expect((await reasons(project))['feature:spend_train']).toBe('its stored result is missing or damaged');
    expect((await complete(project, TRAIN)).ran).toEqual(['feature:spend_train', 'model:fit']);
    expect(project.read('output/06_models/churn_model.model.json')).toBe(before);
  });
});

describe('code that cannot be seen into', () => {
  const changes = {
    top: "import { older } from './lib/older.ts';\nconst double = (name) => sql`2 * ${sql.id(name)}`;",
    features: profileFrom(
      '([customers], { params }) => customers.mapRows(({ id, age }) => ({ id, age: older(age) + params.shift.years }))',
    ).replace('sum(total)', "sum(${double('total')})"),
  };
  const files = {
    'lib/older.ts':
      "import { years } from './years.ts';\nimport step from 'stepper';\nexport const older = (age) => age + years * step;",
    'lib/years.ts': 'export const years = 1;',
    'node_modules/stepper/package.json': '{}',
    'node_modules/stepper/index.js': 'module.exports = 1;',
    'conf/local/parameters.yml': 'shift: { years: 0, unused: 0 }',
  };
  const ageAfter = async (project, params) =>
    (await (await complete(project, { ...TRAIN, params })).rows('profile_train'))[0].age;

  it('reruns for an edited helper, an upgraded dependency and a param that it reads', async () => {
    const project = await trained(changes, files);
    project.edit('lib/years.ts', '1', '2');
    expect((await reasons(project))['feature:profile_train']).toBe('its code changed');
    expect(await ageAfter(project)).toBe(22);
    project.edit('node_modules/stepper/index.js', '1', '10');
    expect(await ageAfter(project)).toBe(40);
    const params = { shift: { years: 100 } };
    expect((await reasons(project, { params }))['feature:profile_train']).toBe('params.shift.years changed');
    expect(await ageAfter(project, params)).toBe(140);
  });

  it("is reused after a comment, another param, or an edit to another step's function or helper", async () => {
    const project = await trained(changes, files);
    project.edit('lib/years.ts', 'export', '// A comment.\nexport');
    expect(await reasons(project, { params: { shift: { unused: 1 } } })).toEqual({});
    project.edit('pipeline.ts', '2 * ', '3 * ');
    project.edit('pipeline.ts', 'sum(', 'max(');
    expect((await complete(project, TRAIN)).ran).toEqual(['feature:spend_train', ...FROM_JOIN]);
  });

  it('reruns when the keys of a mapping that it lists change places', async () => {
    const features = profileFrom(
      '([c], { params }) => c.mapRows(({ id, age }) => ({ id, age: age + Object.values(params.shifts)[0] }))',
    );
    const project = await trained({ features }, { 'conf/local/parameters.yml': 'shifts: { a: 1, b: 2 }' });
    project.edit('conf/local/parameters.yml', 'a: 1, b: 2', 'b: 2, a: 1');
    expect((await reasons(project))['feature:profile_train']).toBe('params.shifts changed');
    expect(await ageAfter(project)).toBe(22);
  });

  it("keeps another step's function in its key when it could call it", async () => {
    const top =
      "const base = { inputs: ['customers'], output: 'base', joinKeys: ['id'], build: ([c]) => c.select('id', { spend: sql`age + 1` }) };";
    const features =
      "[base, { inputs: ['customers'], output: 'profile', joinKeys: ['id'], build: (inputs) => base.build(inputs).mapRows(({ id, spend }) => ({ id, age: spend })) }]";
    const project = await trained({ top, features });
    project.edit('pipeline.ts', 'age + 1', 'age + 2');
    expect(await ageAfter(project)).toBe(22);
  });
});

describe('what is not repeatable', () => {
  it.each([
    ['its SQL calls now()', "([c]) => c.filter(sql`now() is not null`).select('id', 'age')"],
    ['its SQL calls random()', '([c]) => c.filter(sql`random() < 2`).mapRows(({ id, age }) => ({ id, age }))'],
    ['it has cache: false', "([c]) => c.select('id', 'age'), cache: false"],
    [
      'its SQL reads current_date',
      `async ([c]) => {
        const [{ zero }] = await Table.fromSql(sql\`select 0 * year(current_date) as zero\`).toRows();
        return c.mapRows(({ id, age }) => ({ id, age: age + zero }));
      }`,
    ],
  ])('runs in every run: %s', async (cause, build) => {
    const project = await trained({ features: profileFrom(build) });
    expect((await reasons(project))['feature:profile_train']).toBe(`${cause}, so it runs in every run`);
    // Its rows came out the same, so what follows is reused.
    expect((await complete(project, TRAIN)).ran).toEqual(['feature:profile_train']);
  });
});

it.each(['now()', 'random()'])("fits again in every run where a stage's SQL calls %s", async (call) => {
  const statement = `SELECT * FROM __THIS__ WHERE ${call} IS NOT NULL`;
  const preprocess = `{ name: 'clock', build: () => new ml.SQLTransformer({ statement: '${statement}' }) }`;
  const project = await trained({ model: `{ preprocess: ${preprocess}, estimator }` });
  expect((await reasons(project))['model:fit']).toBe(`its SQL calls ${call}, so it runs in every run`);
  expect((await complete(project, TRAIN)).ran).toContain('model:fit');
});

it("scores the trials again where a stage's SQL reads the clock", async () => {
  const preprocess =
    "{ name: 'clock', build: () => new ml.SQLTransformer({ statement: 'FROM __THIS__ WHERE ago(INTERVAL 1 DAY) IS NOT NULL' }) }";
  const tuning = "{ score: 'auc', optimize: { nTrials: 1 }, space: { regParam: { float: [0.1, 1] } } }";
  const project = await trained({
    model: `{ split: holdOut(), preprocess: ${preprocess}, estimator, tuning: ${tuning} }`,
  });
  expect(Object.values(await reasons(project))[0]).toBe('its trials are not repeatable, so it runs in every run');
});

it('scores the trials again when the keys of a mapping that they list change places', async () => {
  const tuning = "{ score: 'auc', optimize: { nTrials: 1 }, space: { regParam: { float: [0.1, 1] } } }";
  const project = createProject({
    ...churnFiles({ model: `{ split: holdOut(), estimator, tuning: ${tuning} }` }),
    'conf/local/parameters.yml': 'columns: { spend: 1, age: 1 }',
  });
  project.edit('pipeline.ts', 'params.featureCols', 'Object.keys(params.columns).slice(0, 1)');
  const score = async () => (await (await complete(project, TRAIN)).rows('tuning_study'))[0].value;
  const bySpend = await score();
  project.edit('conf/local/parameters.yml', 'spend: 1, age: 1', 'age: 1, spend: 1');
  expect(await score()).toBeLessThan(bySpend);
});

it('splits again where opaque code gets another label from the estimator', async () => {
  const project = await trained({
    label:
      "{ inputs: ['customers'], output: 'both', joinKeys: ['id'], build: ([c]) => c.select('id', { label: sql`id % 2`, old: sql`(age > 40)::int` }) }",
    model:
      '{ split: (rows, { labelCol }) => rows.mapRows((row) => ({ ...row, is_train: row.id % 5 > row[labelCol] })), estimator }',
  });
  project.edit('pipeline.ts', '{ regParam:', "{ labelCol: 'old', regParam:");
  expect((await reasons(project))['model:split']).toBe('the code of model "churn_model" changed');
});

it('reads again a file that a query names after a comma', async () => {
  const project = createProject({ 'rates.csv': 'rate\n1\n' });
  const rates = project.path('rates.csv');
  project.write(
    churnFiles({ features: profileFrom(`([c]) => sql\`select id, age * rate as age from \${c} c, '${rates}' r\``) }),
  );
  await complete(project, TRAIN);
  project.write({ 'rates.csv': 'rate\n3\n' });
  expect((await reasons(project))['feature:profile_train']).toBe(`its SQL reads "${rates}", so it runs in every run`);
  expect((await (await complete(project, TRAIN)).rows('profile_train'))[0].age).toBe(60);
});

it("runs opaque target rows again when the label's joinKeys, which order them, change", async () => {
  const targetUser = PARTS.targetUser.replace(".select('id')", '.mapRows(({ id }) => ({ id }))');
  const project = await trained({ targetUser });
  project.edit('pipeline.ts', "output: 'churned',", "output: 'churned', save: false,");
  expect(await reasons(project)).not.toHaveProperty(['targetUser:population_train']);
  project.edit('pipeline.ts', "save: false,\n    joinKeys: ['id']", "joinKeys: ['id', 'id2']");
  project.edit('pipeline.ts', "inputs: ['outcomes'],", "inputs: ['outcomes'], build: ([o]) => o.withColumn('id2', 0),");
  await expect(reasons(project)).resolves.toHaveProperty(['targetUser:population_train'], 'its settings changed');
});

it('reads a source as it was when the run was planned', async () => {
  const project = createProject(churnFiles());
  const run = await complete(project, TRAIN, () => project.write({ 'data/orders.csv': 'id,total\n0,1\n' }));
  expect((await run.rows('spend_train'))[0]).toEqual({ id: 0, spend: 15 });
});
