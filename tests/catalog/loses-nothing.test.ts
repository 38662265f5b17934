import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import { openFiles } from '../../src/catalog/index.ts';
import { inferenceOptions } from '../../src/catalog/inference/inferred-schema.ts';
import { configureDatabase } from '../../src/table/duckdb/database.ts';
import { row, workbook } from './formats/workbook.ts';
import { entryOf, load, project, read } from './sandbox.ts';

const RUNS = { seed: 1, numRuns: 20 };
const WRITERS = {
  csv: (texts: string[]) => `k|v\n${texts.map((text) => `x|${text}\n`).join('')}`,
  json: (texts: string[]) => JSON.stringify(texts.map((v) => ({ k: 'x', v }))),
  xlsx: (texts: string[]) => workbook({ S: row('k', 'v') + texts.map((text) => row('x', text)).join('') }),
};

async function column(texts: string[], options = {}, format: keyof typeof WRITERS = 'csv') {
  const { rows, reading } = await read(WRITERS[format](texts), options);
  return { values: rows.map(({ v }) => v), warned: reading.warnings.map(({ message }) => message).join('\n') };
}

const readAll = (files: Record<string, string>) => load(entryOf({ filepath: '*' }, { projectDir: project(files) }));

beforeAll(() => void vi.useFakeTimers({ toFake: ['Date'], now: new Date('2026-06-01') }));
afterAll(() => void vi.useRealTimers());

describe.each(['csv', 'json', 'xlsx'] as const)('in %s', (format) => {
  it('different cells stay different', async () => {
    const lookalikes = fc
      .integer({ min: 10, max: 99 })
      .chain((n) =>
        fc.constantFrom(
          [`0${n}`, `${n}`],
          [`${n}E02`, `${n}00`],
          [`90071992547409${n}1`, `90071992547409${n}2`, '0.5'],
          [`1234567890123456789012${n}`, `1234567890123456789013${n}`, '0.5'],
          [`0.1234567890123456789${n}`, '0.1234567890123456789'],
          [`2024-03-01 10:00:00.1234560${n}`, '2024-03-01 10:00:00.123456'],
        ),
      );
    const property = fc.asyncProperty(lookalikes, async (texts) => {
      expect(new Set((await column(texts, {}, format)).values).size).toBe(texts.length);
    });
    await fc.assert(property, RUNS);
  });

  it('years of two digits that span 1969 and lie in the past are read there', async () => {
    const years = fc.tuple(fc.integer({ min: 1927, max: 1960 }), fc.integer({ min: 1975, max: 2025 }));
    const property = fc.asyncProperty(years, async ([first, last]) => {
      const all = Array.from({ length: last - first + 1 }, (_, at) => String(first + at));
      const texts = all.map((year) => `7/25/${year.slice(2)}`);
      const { values, warned } = await column(texts, {}, format);
      expect(values).toEqual(all.map((year) => `${year}-07-25`));
      expect(warned).toContain('centuryStart');
    });
    await fc.assert(property, { ...RUNS, numRuns: 8 });
  });
});

describe('codes that look like one number', () => {
  it('stay text in a workbook, where other numbers saved as text are numbers', async () => {
    expect((await column(['250.1', '250.10'], {}, 'xlsx')).values).toEqual(['250.1', '250.10']);
    expect(await column(['250.10', '3', '1.5'], {}, 'xlsx')).toEqual({ values: [250.1, 3, 1.5], warned: '' });
  });

  it('are reported in a CSV file', async () => {
    expect((await column(['250.1', '250.10'])).warned).toContain('"250.1" and "250.10" are read as one number');
    expect((await column(['250.1', '250.10'], { schema: { v: 'double' } })).warned).toBe('');
    expect((await column(['1', '1.0', '2.50', '2.25'])).warned).toBe('');
  });
});

describe('digits that come after the first rows', () => {
  const late = (usual: string, ...texts: string[]) => column([...Array(1100).fill(usual), ...texts]);

  it.each(['1.5', '1.25'])('are reported where codes collide below %s', async (usual) => {
    expect((await late(usual, '250.1', '250.10')).warned).toContain('are read as one number');
  });

  it.each([
    ['1.5', '1.00000000000000000001', '1.00000000000000000002'],
    ['2024-05-01 00:00:00', '2024-05-01 00:00:00.000000001', '2024-05-01 00:00:00.000000002'],
  ])('are kept below %s', async (...texts) => {
    expect(new Set((await late(...texts)).values).size).toBe(3);
  });
});

describe('a century', () => {
  it('is taken from a column that holds the year', async () => {
    const { rows, warnings } = await read('season,day\n1930,7/13/30\n1930,1/20/31\n1966,7/30/66\n');
    expect([rows.map(({ day }) => day), warnings]).toEqual([['1930-07-13', '1931-01-20', '1966-07-30'], []]);
  });

  it('is not taken from a number that ends like the year by chance', async () => {
    expect((await read('price,day\n1921,7/13/21\n')).rows[0].day).toBe('2021-07-13');
  });

  it.each(['1124', '1924', '2124'])('is not taken from store %s', async (store) => {
    const { rows, warnings } = await read(`store,day\n${store},3/13/24\n${store},3/14/24\n`);
    expect([rows[0].day, warnings]).toEqual(['2024-03-13', []]);
  });

  it.each([
    ['opened,day\n1924-01-05,3/13/24\n', ['twoDigitYear']],
    ['dob,admitted\n4/15/17,2003-10-07\n3/31/21,2005-03-08\n', ['twoDigitYear']],
    ['dob,admitted\n4/15/17,2023-10-07\n3/31/21,2025-03-08\n', []],
    ['game\n4/15/03\n3/31/40\n', ['twoDigitYear']],
    ['expiry\n4/15/03\n3/31/40\n', []],
  ])('of %j gives the warnings %j', async (content, warnings) => {
    expect((await read(content)).warnings).toEqual(warnings);
  });

  it.each([
    ['birth_due_date', 27],
    ['osborne_expiry', 30],
  ])('stays ahead for %s', async (name, year) => {
    const { rows, warnings } = await read(`${name}\n5/18/26\n8/16/${year}\n`);
    expect([rows[1][name], warnings]).toEqual([`20${year}-08-16`, []]);
  });

  it('is the past for births', async () => {
    const { rows } = await read('id,born\n1,25-Mar-45\n2,14-Jul-62\n');
    expect(rows.map(({ born }) => born)).toEqual(['1945-03-25', '1962-07-14']);
  });

  it('is reported where it lies far ahead, and not where it lies near', async () => {
    expect((await column(['3/25/45', '3/25/62'])).warned).toMatch(/2045 to 2062.*centuryStart/);
    expect(await column(['3/25/99', '3/25/24', '3/25/31'])).toEqual({
      values: ['1999-03-25', '2024-03-25', '2031-03-25'],
      warned: '',
    });
  });

  it('is settled by centuryStart, which leaves full years alone', async () => {
    expect(await column(['3/25/10', '3/25/09', '3/25/2015'], { centuryStart: { v: 1910 } })).toEqual({
      values: ['1910-03-25', '2009-03-25', '2015-03-25'],
      warned: '',
    });
  });

  it('is kept for a batch to predict', async () => {
    const { reading } = await read(WRITERS.csv(['3/25/45', '3/25/68', '3/25/85']));
    expect((await read(WRITERS.csv(['1/2/50']), {}, reading)).rows[0].v).toBe('1950-01-02');
  });

  it('that version 1 guessed is not reused, but its reading still opens', async () => {
    const entry = entryOf({ filepath: 'f' }, { projectDir: project({ f: 'born\n3/25/45\n' }) });
    const { reading } = await load(entry);
    delete reading.fields[0].spelling.centuryStart;
    const old = openFiles(entry, [{ path: `${entry.projectDir}/f`, origin: 'f' }], { ...reading, version: 1 });
    expect((await old.toRows())[0].born).toEqual(new Date('2045-03-25'));
    expect(inferenceOptions(entry)).not.toMatchObject({ version: 1 });
  });
});

it.each([
  [['24.03.15', '24.03.16', '24.04.01'], 'dateFormat: "%y.%m.%d"'],
  [['24/3/15', '24/3/16'], 'dateFormat: "%y/%m/%d"'],
  [['249.070', '950'], 'Set decimal: ","'],
  [[...Array(1100).fill('249.070'), '950'], 'is ambiguous'],
  [['USD 12.50', 'USD 9'], 'has a currency'],
  [['5,10 zł', '1 200,00 zł'], 'has a currency'],
  [[...Array.from({ length: 3000 }, (_, at) => `${at}`), '007'], 'text because of "007"'],
  [['2024-03-01T10:00:00.1234561Z', '2024-03-01T10:00:00.1234562Z'], 'are read as one time'],
])('reports doubt %#', async (texts, message) => {
  expect((await column(texts)).warned).toContain(message);
});

it.each([
  [['01.03.21', '15.03.21', '24.06.22']],
  [['0.125', '1.375', '2']],
  [['1.125', '1.375', '2']],
  [['1.250', '2.375']],
  [['CAD12', 'CAD13']],
  [['SKU 12', 'SKU 13']],
  [['10115', '01067', '80331', '50667', '20095']],
])('has no doubt about %j', async (texts) => {
  expect((await column(texts)).warned).toBe('');
});

it("takes a time without an offset to be in the run's zone, beside times that have one", async () => {
  await configureDatabase({ timeZone: 'Europe/Paris' });
  try {
    const texts = ['2024-03-25 10:00:00 UTC', '2024-03-25 10:00:00', '25/03/2024 10:00 +0900', '25/07/2024 10:00'];
    expect((await column(texts)).values).toEqual([
      '2024-03-25T11:00:00+01:00',
      '2024-03-25T10:00:00+01:00',
      '2024-03-25T02:00:00+01:00',
      '2024-07-25T10:00:00+02:00',
    ]);
  } finally {
    await configureDatabase({ timeZone: 'UTC' });
  }
});

it('never mixes names that differ only in case', async () => {
  const property = fc.asyncProperty(fc.stringMatching(/^[a-d]{1,4}$/), async (lower) => {
    const upper = lower.toUpperCase();
    for (const content of [`${lower},${upper}\n1,2\n`, workbook({ S: row(lower, upper) + row('1', '2') })])
      expect(Object.values((await read(content)).rows[0])).toEqual([1, 2]);
    await expect(read(`[{"${lower}": 1}, {"${upper}": 2}]`)).rejects.toThrow('only in case');
    await expect(readAll({ a: `${lower},${upper}\n1,2\n`, b: `${upper},${lower}\n3,4\n` })).rejects.toThrow(
      'rename one',
    );
    await expect(readAll({ a: `{"u": {"${lower}": 1}}`, b: `{"u": {"${upper}": 2}}` })).rejects.toThrow('do not mix');
    await expect(read(`[{"u": [{"${lower}": 1}]}, {"u": [{"${upper}": 2}]}]`)).rejects.toThrow('only in case');
  });
  await fc.assert(property, { ...RUNS, numRuns: 5 });
});

it('never rounds a long integer beside a fraction', async () => {
  const odd = fc.bigInt({ min: 2n ** 52n, max: 2n ** 62n - 1n }).map((half) => String(2n * half + 1n));
  const property = fc.asyncProperty(odd, async (long) => {
    expect((await readAll({ a: `v\n${long}\n`, b: 'v\n0.5\n' })).rows[0].v).toBe(long);
    await expect(readAll({ a: `{"v": ${long}}`, b: '{"v": 0.5}' })).rejects.toThrow(
      `holds ${long}, which would change`,
    );
    const { rows } = await read(`[{"u": {"v": [${long}], "w": 1e17}}, {"u": {"v": [0.5]}}]`);
    expect(rows[0].u).toEqual({ v: [long], w: 1e17 });
  });
  await fc.assert(property, { ...RUNS, numRuns: 5 });
});
