import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import * as ml from '../../src/ml/index.ts';
import { Table } from '../../src/table/table.ts';
import { assertClose } from '../../src/testing/contracts/stage-contract.ts';

const readJson = (path) => JSON.parse(readFileSync(new URL(path, import.meta.url), 'utf8'));
const reference = readJson('./reference/transformers.json');

const penguins = readJson('../../node_modules/vega-datasets/data/penguins.json').map((row) => ({
  species: row.Species,
  island: row.Island,
  sex: row.Sex,
  beak: row['Beak Length (mm)'],
  depth: row['Beak Depth (mm)'],
  flipper: row['Flipper Length (mm)'],
  mass: row['Body Mass (g)'],
  male: Number(row.Sex === 'MALE'),
}));
const titles = readJson('../../node_modules/vega-datasets/data/movies.json')
  .map(({ Title }) => Title)
  .filter((title) => typeof title === 'string');
const tables = {
  penguins: Table.fromRows(penguins),
  titles: Table.fromRows([...reference.foreignTitles, ...titles.slice(0, 600)].map((title) => ({ title }))),
};

/** Any output as [position, number] pairs, as in scripts/reference/transformers.py. */
function entries(value) {
  if (value === null) return [];
  if (value.indices) return value.indices.map((index, entry) => [index, value.values[entry]]);
  const asNumber = (item) =>
    typeof item === 'string' ? [...item].reduce((sum, c) => sum + c.codePointAt(0), 1) : item;
  return [value]
    .flat()
    .map((item, place) => [place, asNumber(item)])
    .filter(([, item]) => !Number.isNaN(item));
}

describe('on real data', () => {
  const cases = reference.cases.map((each) => ({ ...each, title: JSON.stringify(each.stages.at(-1)) }));

  it.each(cases)('case %$ matches $peer: $title', async ({ data, stages, rowCount, checksum, samples }) => {
    const pipeline = new ml.Pipeline({
      stages: stages.map(({ name, params }) => Reflect.construct(Reflect.get(ml, name), [params])),
    });
    const rows = await (await pipeline.fit(tables[data])).transform(tables[data]).select('out').toRows();
    const outputs = rows.map(({ out }) => entries(out));
    const terms = outputs.flatMap((pairs, row) =>
      pairs.map(([place, value]) => value * Math.sin(1 + row) * Math.cos(place)),
    );

    expect(rows).toHaveLength(rowCount);
    for (const [row, expected] of Object.entries(samples)) {
      const zeros = outputs[row].map(([place]) => [place, 0]);
      assertClose(Object.fromEntries(outputs[row]), Object.fromEntries([...zeros, ...expected]), 1e-6, `row ${row}`);
    }
    assertClose(
      terms.reduce((sum, term) => sum + term),
      checksum,
      1e-6,
      'the checksum',
    );
  });
});

it("has Spark's English stop words", () => {
  const { stopWords } = new ml.StopWordsRemover({ inputCol: 'a', outputCol: 'b' }).params;
  expect(stopWords).toEqual(reference.stopWords.split(' '));
});
