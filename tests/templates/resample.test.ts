import { describe, expect, it } from 'vitest';
import { sql } from '../../src/table/sql.ts';
import { oversample, undersample } from '../../src/templates/resample.ts';
import { countsOf, numbered, rowsOf } from './apply-template.ts';

const table = numbered(100, sql`CASE WHEN id < 6 THEN 'rare' WHEN id < 20 THEN 'some' ELSE 'most' END AS label`);
const classSizes = async (template, params?) =>
  countsOf((await rowsOf(template, table, params)).map((row) => row.label));

describe('resampling', () => {
  it('brings the classes to the ratio', async () => {
    expect(await classSizes(oversample())).toEqual({ rare: 80, some: 80, most: 80 });
    expect(await classSizes(oversample(), { samplingRatio: 0.1 })).toEqual({ rare: 8, some: 14, most: 80 });
    expect(await classSizes(undersample())).toEqual({ rare: 6, some: 6, most: 6 });
    expect(await classSizes(undersample({ samplingRatio: 0.25 }))).toEqual({ rare: 6, some: 14, most: 24 });
  });

  it('repeats the rows of a class evenly', async () => {
    const rare = (await rowsOf(oversample(), table)).filter((row) => row.label === 'rare');
    expect(Object.values(countsOf(rare.map((row) => row.id))).sort()).toEqual([13, 13, 13, 13, 14, 14]);
  });

  it.each([oversample, undersample])('chooses by the seed, not by row order, and adds no column (%#)', async (make) => {
    const rows = await rowsOf(make(), table);
    expect(Object.keys(rows[0])).toEqual(['id', 'label']);
    expect(await rowsOf(make(), table.orderBy(sql`id DESC`))).toEqual(rows);
    expect(await rowsOf(make({ seed: 1 }), table)).not.toEqual(rows);
    expect(await rowsOf(make(), table.limit(0))).toEqual([]);
  });

  it('refuses labels that are quantities or missing', async () => {
    await expect(rowsOf(oversample(), numbered(9, sql`id / 2 AS label`))).rejects.toThrow('needs classes');
    await expect(rowsOf(undersample(), numbered(9, sql`nullif(id % 3, 0) AS label`))).rejects.toThrow('is missing');
  });
});
