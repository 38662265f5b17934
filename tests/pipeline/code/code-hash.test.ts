import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { bundlePipeline } from '../../../src/pipeline/code/bundle.ts';
import { loadCode } from '../../../src/pipeline/code/code.ts';
import { hashCodeBySteps } from '../../../src/pipeline/code/code-hash.ts';
import { codeOwnersOf } from '../../../src/planner/store-code.ts';
import { churnFiles, PARTS } from '../../support/churn.ts';
import { createProject } from '../../support/project.ts';

async function load(project, files) {
  project.write(files);
  const { bundle, definition } = await loadCode(await bundlePipeline(project.path('pipeline.ts')));
  return { definition, hashes: hashCodeBySteps(bundle.code, codeOwnersOf(definition)) };
}

function differing(before, after) {
  return Object.keys(before).filter((key) => before[key] !== after[key]);
}

/** Ways for the number # to reach a step: what stands at the top level, and what the step evaluates. @ is a unique name. */
const PLAIN = [
  ['', '#'],
  ['const @ = #;', '@'],
  ['function @() { return @_inner(); } const @_inner = () => #;', '@()'],
  ['const @ = { get value() { return #; } };', '@.value'],
  ['class @ { static value = #; }', '@.value'],
  ['const { @ = # } = {};', '@'],
  ['const @ = [1, 2].map((x) => x * #);', '@[1]'],
  ['const @ = sql`select ${#}`;', '@.parts[1].text'],
  ['const @ = (rows) => { const out = []; for (const row of rows) out.push(row * #); return out; };', '@([1])[0]'],
  ['import { value as @ } from "./@.ts";', '@'],
];
const WITH_EFFECTS = [
  ['const @ = { n: 0 }; @.n = #;', '@.n'],
  ['let @ = 0; if (Date.now()) { @ = #; }', '@'],
  ['for (var @ = 0; @ < #; @++);', '@'],
  ['const @ = []; const @_unused = @.push(#);', '@[0]'],
  ['const @ = []; const @_unused = [].push.call(@, #);', '@[0]'],
  ['const @ = {}; const @_alias = @; const @_set = (o) => { o.n = #; }; const @_unused = [@_alias].map(@_set);', '@.n'],
  ['const @ = {}; const { assign: @_assign } = Object; const @_unused = @_assign(@, { n: # });', '@.n'],
  ['const @ = new Map(); class @_Unused { static { @.set(1, #); } }', '@.get(1)'],
  ['let @; class @_Unused { static field = (@ = #); }', '@'],
  ['let @; class @_Setter { constructor(n) { @ = n; } } const @_unused = new @_Setter(#);', '@'],
  [
    'let @ = 0; const @_o = { get bump() { return ++@; } }; const @_unused = Array.from({ length: # }, () => @_o.bump);',
    '@',
  ],
  ['const @ = ((n) => () => n++)(0); const @_unused = Array.from({ length: # }, @);', '@()'],
  ['const @_unused = Reflect.set(globalThis, "@", #);', 'globalThis["@"]'],
  ['let @; const @_unused = await Promise.resolve(#).then((n) => { @ = n; });', '@'],
  ['const @ = { inputs: [], build: () => # };', '@["bu" + "ild"]()'],
  ['const @ = new URL("file:///a"); @.searchParams.append("k", "#");', '@.search'],
  ['const @ = new Uint8Array(1); const @_fill = [].fill.bind(@); @_fill(#);', '@[0]'],
  [
    'const @_all = [1, 2, 3, 4].values(); const @_unused = Array.from({ length: # }, () => { const [x] = @_all; return x; }); const [@] = @_all;',
    '@',
  ],
  ['const @ = #;', 'eval("@")'],
  ['import { put as @_put, get as @ } from "box"; const @_unused = @_put(#);', '@()'],
  [
    'import { runInThisContext as @_run } from "node:vm"; const @_unused = @_run("globalThis.@ = #");',
    'globalThis["@"]',
  ],
  ['const @ = `\n// node_modules/a.js\n#`;', '@'],
  ['import * as @ from "./@.ts";', '@[["value"][0]]'],
];
/** Ways to write a step, whose function is %, into the list. */
const STEP = (name) => `inputs: ['t'], output: '${name}', joinKeys: ['id']`;
const PLACES = [
  (name) => ['', `{ ${STEP(name)}, build: () => % }`],
  (name) => ['', `{ ${STEP(name)}, build() { return %; } }`],
  (name) => [`const ${name}_step = { ${STEP(name)}, build: () => % };`, `${name}_step`],
  (name) => [`const ${name}_steps = [{ ${STEP(name)}, build: () => % }];`, `...${name}_steps`],
  (name) => [`const ${name}_make = (build) => ({ ${STEP(name)}, build });`, `${name}_make(() => %)`],
];

function program(steps, numbers) {
  const files = {
    'node_modules/box/package.json': '{}',
    'node_modules/box/index.js': 'let held; export const put = (n) => { held = n; }, get = () => held;',
  };
  const pieces = steps.map(([[top, expression], place], index) => {
    const name = `v${index}`;
    files[`${name}.ts`] = `export * from './${name}-value.ts';`;
    files[`${name}-value.ts`] = `export const value = ${numbers[index]};`;
    const [declaration, item] = place(name);
    const fill = (text) => text.replace('%', expression).replaceAll('@', name).replaceAll('#', numbers[index]);
    return [fill(`${top}\n${declaration}`), fill(item)];
  });
  files['pipeline.ts'] = `import { definePipeline, sql } from 'cairnml';
${pieces.map(([top]) => top).join('\n')}
export default definePipeline({ name: 'p', path: {}, features: [${pieces.map(([, item]) => item)}] });`;
  return files;
}

/** Edits one step's number, and gives the steps whose result and whose hash changed. */
async function afterEdit(project, steps, edited) {
  const observe = async (number) => {
    const numbers = steps.map((_, index) => (index === edited ? number : 2));
    const { definition, hashes } = await load(project, program(steps, numbers));
    const results = definition.features.map(({ output, build }) => [`feature "${output}"`, build()]);
    return { hashes, results: Object.fromEntries(results) };
  };
  const [before, after] = [await observe(2), await observe(3)];
  return { results: differing(before.results, after.results), hashes: differing(before.hashes, after.hashes) };
}

const stepsFrom = (ways) => fc.tuple(fc.constantFrom(...ways), fc.constantFrom(...PLACES));

it.each([...PLAIN, ...WITH_EFFECTS])('changes the hash with the result: %s %s', async (...way) => {
  const project = createProject({});
  const property = fc.asyncProperty(stepsFrom([way]), stepsFrom(PLAIN), async (step, other) => {
    const { results, hashes } = await afterEdit(project, [other, step], 1);
    expect(results).toEqual(['feature "v1"']);
    expect(hashes).toContain('feature "v1"');
  });
  await fc.assert(property, { seed: way[0].length, numRuns: 2 });
});

it("leaves the other steps' hashes alone", async () => {
  const project = createProject({});
  const lists = fc.array(stepsFrom(PLAIN), { minLength: 3, maxLength: 3 });
  const property = fc.asyncProperty(lists, fc.nat(2), async (steps, edited) => {
    expect((await afterEdit(project, steps, edited)).hashes).toEqual([`feature "v${edited}"`]);
  });
  await fc.assert(property, { seed: 17, numRuns: 30 });
});

describe('an edit to a whole pipeline', () => {
  const [MODEL, SPEND, PROFILE] = ['model "churn_model"', 'feature "spend"', 'feature "profile"'];
  const tuned = {
    model: "{ split: holdOut({ seed: 5 }), estimator, tuning: { score: 'auc', optimize: { nTrials: 4 }, space: {} } }",
    post: "{ evaluate: evaluator(['auc'], { weightCol: 'age' }), steps: [{ output: 'note', tags: ['train'], run: () => 'hi' }] }",
  };
  const own = (top) => ({
    top,
    model: "{ split: holdOut(), estimator: { name: 'churn_model', build: () => new Own() } }",
  });
  const withProfile = (build, top = '') => ({
    top,
    features: PARTS.features.replace("customers.select('id', 'age')", build),
  });
  const scorer = "Object.assign(() => ({}), { scoring: () => ({ metrics: [], weightCol: 'age' }) })";
  const added = "{ inputs: ['orders'], output: 'first', joinKeys: ['id'] }, { inputs: ['orders']";

  it.each([
    ['a comment', [], tuned, "name: 'churn',", "/* Why. */ name: // So.\n'churn',"],
    [
      'formatting',
      [],
      tuned,
      "([customers]) => customers.select('id', 'age')",
      '([\ncustomers,\n]) => (customers\n.select("id", "age",))',
    ],
    ['nTrials', [], tuned, 'nTrials: 4', 'nTrials: 40, timeout: 60'],
    ['a new feature', [], tuned, "{ inputs: ['orders']", added],
    ['a query', [SPEND], tuned, 'sum(total)', 'max(total)'],
    ['the list of metrics', ['evaluate'], tuned, "['auc']", "['auc', 'f1']"],
    [
      "the evaluator's weight",
      [MODEL, 'tuning', 'evaluate', 'post "note"'],
      tuned,
      "weightCol: 'age'",
      "weightCol: 'spend'",
    ],
    [
      "a user's scoring",
      [MODEL, 'tuning', 'evaluate'],
      { ...tuned, post: `{ evaluate: ${scorer} }` },
      "weightCol: 'age'",
      "weightCol: 'spend'",
    ],
    ["a template's argument", ['split'], tuned, 'seed: 5', 'seed: 6'],
    ['the estimator', [MODEL, 'tuning'], tuned, 'params.regParam', '2 * params.regParam'],
    ['the encoder', ['label encoder "encoder"', MODEL], {}, "inputCol: 'churn'", "inputCol: 'left'"],
    ['a post step', ['post "note"'], tuned, "'hi'", "'ho'"],
    [
      'a defined estimator',
      [MODEL],
      own("const Own = ml.defineEstimator({ name: 'Own', params: {}, fit(t, p) { p.n += 7; }, transform: (t) => t });"),
      '+= 7',
      '+= 8',
    ],
    [
      'a class that registers itself',
      [MODEL],
      own(
        "class Own extends ml.Transformer { static { ml.registerStage(this, 'Own', {}); } apply(t) { this.n = 7; } }",
      ),
      '= 7',
      '= 8',
    ],
    [
      'a registration apart from its class',
      [MODEL],
      own(
        "class Own extends ml.Transformer {} ml.registerStage(Own, 'Own', { n: ml.param.number('', { default: 7 }) });",
      ),
      ': 7',
      ': 8',
    ],
    [
      'a stage that is only loaded by name',
      [PROFILE],
      withProfile(
        'ml.decodeModel(bytes)',
        "ml.defineTransformer({ name: 'Own', params: {}, transform: (t) => t.limit(7) });",
      ),
      '(7)',
      '(8)',
    ],
    [
      "a step that fills another step's variable",
      [SPEND, PROFILE],
      {
        top: 'const seen = [];',
        features: withProfile('seen[0]').features.replace('=> sql', '=> seen.push(7) && sql'),
      },
      '(7)',
      '(8)',
    ],
  ])('%s changes %j', async (_, changed, parts, from, to) => {
    const files = churnFiles(parts);
    const project = createProject({});
    expect(files['pipeline.ts']).toContain(from);
    const before = await load(project, files);
    const after = await load(project, { 'pipeline.ts': files['pipeline.ts'].replace(from, to) });
    expect(differing(before.hashes, after.hashes)).toEqual(changed);
  });

  const [STATE, PUT] = ['const s = { k: 0 };', 'function put(o, n) { o.k = n; }'];
  it.each([
    ['a method', [SPEND, PROFILE], 'class S { learn(n) { this.k = n; } } const s = new S();', 's.learn(111)'],
    ['a static method', [SPEND, PROFILE], 'class s { static learn(n) { this.k = n; } }', 's.learn(111)'],
    ['a helper', [SPEND, PROFILE], STATE + PUT, 'put(s, 111)'],
    ['a local alias', [SPEND, PROFILE], STATE, '{ const alias = s; alias.k = 111; }'],
    ['a top-level alias', [SPEND, PROFILE], `${STATE} const alias = s;`, 'alias.k = 111'],
    ['a variable that is set later', [SPEND, PROFILE], `let s = null; s = {}; ${PUT}`, 'put(s, 111)'],
    ['a row function', [SPEND, PROFILE], STATE, 'orders.mapRows((row) => { row = s; row.k = 111; })'],
    ['its own row', [SPEND], STATE, 'orders.mapRows((row) => { row.k = s.k + 111; return row; })'],
    ['a helper, sharing no object', [SPEND], `const s = 'text'; ${PUT}`, 'orders.mapRows((row) => put(row, s + 111))'],
  ])('to what a step writes through %s changes %j', async (_, changed, top, write) => {
    const features = withProfile('s.k').features.replace(/=> (sql`.*`)/, `=> { ${write}; return $1; }`);
    const files = churnFiles({ top, features });
    const project = createProject({});
    const before = await load(project, files);
    const after = await load(project, { 'pipeline.ts': files['pipeline.ts'].replace('111', '222') });
    expect(differing(before.hashes, after.hashes)).toEqual(changed);
  });

  it.each([
    ['a query', [SPEND], 'sum(', 'max('],
    ['nTrials', [], 'nTrials: 4', 'nTrials: 40'],
    ['an argument', 'all', 'make(7)', 'make(8)'],
    ['a local variable', 'all', 'size + 1', 'size + 2'],
    ['what one step does to a local variable', 'all', 'local++', '(local += 2)', 'local++'],
  ])('in a function that returns it: %s changes %j', async (_, changed, from, to, extra = '0') => {
    const features = withProfile('customers.limit(local)').features.replace(
      "output: 'spend'",
      `$&, cache: ${extra} >= 0`,
    );
    const opened = 'function make(size) { let local = size + 1; return';
    const source = `${churnFiles({ ...tuned, features })['pipeline.ts'].replace('export default', opened)}}\nexport default make(7);`;
    const project = createProject({});
    const before = await load(project, { 'pipeline.ts': source });
    const after = await load(project, { 'pipeline.ts': source.replace(from, to) });
    expect(differing(before.hashes, after.hashes)).toEqual(changed === 'all' ? Object.keys(before.hashes) : changed);
  });

  it('counts for every step if it is to a package, wherever in that it is', async () => {
    const source = (n) =>
      `export const outer = () => inner();\n/* @__NO_SIDE_EFFECTS__ */ function inner() { return ${n}; }`;
    const files = churnFiles(withProfile('outer()', "import { outer } from 'lib';"));
    const project = createProject({ 'node_modules/lib/package.json': '{}' });
    const before = await load(project, { ...files, 'node_modules/lib/index.js': source(1) });
    const after = await load(project, { 'node_modules/lib/index.js': source(2) });
    expect(differing(before.hashes, after.hashes)).toEqual(Object.keys(before.hashes));
  });

  it('counts for a step that reads the edited one through the definition', async () => {
    const source = churnFiles(withProfile('pipeline.features[0].build([customers])'))['pipeline.ts'];
    const named = `${source.replace('export default', 'const pipeline =')}export default pipeline;`;
    const project = createProject({});
    const before = await load(project, { 'pipeline.ts': named });
    const after = await load(project, { 'pipeline.ts': named.replace('sum(', 'max(') });
    expect(differing(before.hashes, after.hashes)).toEqual([SPEND, PROFILE]);
  });
});
