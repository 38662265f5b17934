import { readdirSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { drawBlueprint } from '../../src/cli/init/blueprint.ts';
import { createProject as init } from '../../src/cli/init/create-project.ts';
import { quoted } from '../../src/cli/init/source-text.ts';
import { Table } from '../../src/index.ts';
import { seededRandom } from '../../src/values/random.ts';
import { complete } from '../support/in-process.ts';
import { createProject } from '../support/project.ts';

function rowsOf(count, make) {
  const random = seededRandom(count);
  return Array.from({ length: count }, (_, index) => make(index, (limit) => Math.floor(random() * limit)));
}

const day = (index) => new Date(Date.UTC(2024, 0, 1 + index));
const blueprint = (count, make, task) => drawBlueprint(Table.fromRows(rowsOf(count, make)), 'y', task);

describe('the blueprint', () => {
  it('sorts columns by their role', async () => {
    const plan = await blueprint(100, (index, draw) => ({
      customerID: `c${index}`,
      age: draw(60),
      plan: `p${draw(3)}`,
      shop_id: draw(4),
      born: day(draw(9000)),
      note: `it broke on day ${draw(500)}`,
      country: 'NO',
      y: draw(2) ? 'yes' : 'no',
    }));
    expect(plan).toMatchObject({ task: 'binary', keys: ['customerID'], timeline: undefined, numeric: ['age'] });
    expect(plan).toMatchObject({ categorical: ['plan', 'shop_id'], text: ['note'], dates: [{ column: 'born' }] });
    expect([...plan.leftOut.keys()]).toEqual(['customerID', 'country']);
  });

  it('finds the key and the time of a table with a row for each shop and day', async () => {
    const panel = await blueprint(100, (index, draw) => ({
      shop: Math.floor(index / 25),
      on: day(index % 25),
      y: draw(999),
    }));
    expect(panel).toMatchObject({ task: 'regression', keys: ['shop', 'on'], categorical: ['shop'] });
    expect(panel.timeline.testFrom).toMatch(/^2024-01-20/);
  });

  it.each([
    ['a sum', (a, b) => a + b, ['a', 'b']],
    ['a product', (a, b) => a * b, ['a', 'b']],
    ['a copy', (a) => 2 * a, ['a']],
    ['no formula', (a, b, noise) => a + b + noise, []],
  ])('leaves out the columns that give the label as %s', async (_, formula, leaks) => {
    const plan = await blueprint(200, (__, draw) => {
      const [a, b] = [1 + draw(100), 1 + draw(100)];
      return { a, b, c: 1 + draw(100), y: formula(a, b, draw(10)) };
    });
    expect([...plan.leftOut.keys()]).toEqual(leaks);
  });

  it('takes a few whole numbers for classes, unless told otherwise', async () => {
    const make = (_, draw) => ({ x: draw(9), y: draw(5) });
    expect((await blueprint(40, make)).task).toBe('multiclass');
    expect((await blueprint(40, make, 'regression')).task).toBe('regression');
  });

  it.each([
    [40, () => 1, 'nothing to learn'],
    [40, (index) => `v${index}`, 'too many for classes'],
    [5, (index) => index % 2, 'has a value in 5 rows'],
  ])('refuses a label that cannot be learned (%#)', async (count, y, message) => {
    await expect(blueprint(count, (index) => ({ x: index % 3, y: y(index) }))).rejects.toThrow(message);
  });
});

describe('a new project', () => {
  it.each(['lightgbm', 'linear'])('runs whatever its columns and its file are called (%s)', async (model) => {
    const [time, label, text] = ['when `${1}` "x"', "it's */ \\ y", 'a\nb\u2028c'];
    const rows = rowsOf(120, (index, draw) => {
      const size = draw(10);
      const isLarge = size + draw(6) > 7;
      return {
        [time]: day(index >> 1)
          .toISOString()
          .slice(0, 10),
        '${env:HOME}': size,
        年齢: `k${draw(3)}`,
        prediction: draw(5),
        [text]: index % 9 ? `one two three w${draw(90)}` : null,
        'same\n// line': 1,
        row_id: draw(3),
        [label]: index === 7 ? null : isLarge ? 'large' : 'small',
      };
    });
    const project = createProject({ 'my ${env:X} [1]*.json': JSON.stringify(rows) });
    const { blueprint } = await init(project.dir, { from: project.path('my ${env:X} [1]*.json'), label, model });
    expect(blueprint).toMatchObject({ keys: ['row_id_'], text: [text], timeline: { column: time } });
    const run = await complete(project);
    expect(run.metrics.test.auc).toBeGreaterThan(0.75);
    expect((await run.rows('feature_importances'))[0].feature).toBe('${env:HOME}');
  });

  it('takes the parts of many dates with one function', async () => {
    const dates = (draw) => ['a', 'b', 'c', 'd', 'e'].map((name) => [name, day(draw(900)).toISOString().slice(0, 10)]);
    const rows = rowsOf(60, (id, draw) => ({
      id,
      ...Object.fromEntries(dates(draw)),
      at: '2024-03-05 07:00:00',
      y: draw(2),
    }));
    rows[0].at = '2021-12-31 23:00:00';
    const project = createProject({ 'rows.json': JSON.stringify(rows) });
    await init(project.dir, { from: project.path('rows.json'), label: 'y', model: 'lightgbm' });
    expect(project.read('pipeline.ts')).toContain("...partsOf(dates, ['year', 'month', 'day', 'weekday']),");
    const [first] = await (await complete(project)).rows('inputs_train');
    expect(first).toMatchObject({ at_year: 2021, at_month: 12, at_day: 31, at_weekday: 5, at_hour: 23 });
  });

  it('overwrites nothing', async () => {
    const project = createProject({ '.gitignore': 'mine' });
    expect((await init(project.dir, {})).kept).toEqual(['package.json', '.gitignore']);
    expect(project.read('.gitignore')).toBe('mine');

    const taken = createProject({ 'conf/base/catalog.yml': 'mine' });
    await expect(init(taken.dir, {})).rejects.toThrow('"conf/base/catalog.yml" already');
    expect(readdirSync(taken.dir).sort()).toEqual(['conf', 'package.json']);
  });

  it('asks for a label that the file has', async () => {
    const project = createProject({ 'a.csv': 'size,Churn\n1,no\n' });
    const from = project.path('a.csv');
    await expect(init(project.path('new'), { from })).rejects.toThrow('The file has "size", "Churn".');
    await expect(init(project.path('new'), { from, label: 'churn' })).rejects.toThrow('Did you mean "Churn"?');
  });
});

it('writes any text as a literal of one line that gives it back', () => {
  const texts = fc.string({
    unit: fc.oneof(fc.constantFrom(...'\\\'"`\n\r\u2028\u202e'), fc.string({ unit: 'binary', maxLength: 1 })),
  });
  const roundTrips = (text) => new Function(`return ${quoted(text)}`)() === text && /^.*$/.test(quoted(text));
  fc.assert(fc.property(texts, roundTrips), { seed: 1 });
});
