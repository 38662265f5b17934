import { join } from 'node:path';
import * as arrow from 'apache-arrow';
import fc from 'fast-check';
import { describe, expect, it, onTestFinished } from 'vitest';
import { configureDatabase } from '../../../src/table/duckdb/database.ts';
import { writeParquet } from '../../../src/table/duckdb/parquet.ts';
import { Table } from '../../../src/table/table.ts';
import { entryOf, open, project } from '../../catalog/sandbox.ts';
import { query, textsOf } from '../../support/typed-values.ts';

async function parts(...tables) {
  const projectDir = project();
  for (const [index, table] of tables.entries()) await writeParquet(table, join(projectDir, `${index}.parquet`));
  return (await open(entryOf({ filepath: '*.parquet' }, { projectDir }))).table;
}

const WAYS = { 'a union': async (first, ...others) => first.union(...others), 'Parquet parts': parts };
const one = (value) => query(`SELECT ${value} AS v`);
const values = async (table) => (await textsOf(table)).map(({ v }) => v);

const SCALE = 40;

/** A number's text as a whole count of 10^-40. */
function unitsOf(text) {
  const [, whole, fraction = '', exponent = 0] = /^(-?\d*)(?:\.(\d+))?(?:e(.*))?$/.exec(text);
  return BigInt(whole + fraction) * 10n ** BigInt(SCALE - fraction.length + Number(exponent));
}

const integers = (type, least, most) =>
  fc
    .oneof(fc.bigInt(least, most), fc.bigInt(0n, 3n), fc.constantFrom(least, most))
    .map((n) => ({ type, text: `${n}` }));
const exactNumbers = fc.oneof(
  ...Object.entries({ TINYINT: 8n, INTEGER: 32n, BIGINT: 64n, HUGEINT: 128n }).flatMap(([type, bits]) => [
    integers(type, -(2n ** (bits - 1n)), 2n ** (bits - 1n) - 1n),
    integers(`U${type}`, 0n, 2n ** bits - 1n),
  ]),
  ...[
    [10, 2],
    [18, 9],
    [38, 0],
    [38, 18],
    [38, 37],
  ].map(([width, scale]) =>
    fc
      .oneof(
        fc.bigInt(0n, 10n ** BigInt(width) - 1n),
        fc.bigInt(0n, 3n).map((n) => n * 10n ** BigInt(scale)),
      )
      .map((n) => {
        const digits = String(n).padStart(scale + 1, '0');
        const text = scale ? `${digits.slice(0, -scale)}.${digits.slice(-scale)}` : digits;
        return { type: `DECIMAL(${width},${scale})`, text };
      }),
  ),
);
const floats = fc.record({ type: fc.constantFrom('FLOAT', 'DOUBLE'), text: fc.nat(999).map((n) => `${n / 4}`) });
const spell = ({ type, text }) => `'${text}'::${type}`;

/** Only a number of many digits may be refused, and only by its column's name. */
function expectRefusal(error, numbers) {
  expect([error.name, error.message]).toEqual(['UserError', expect.stringMatching(/^column "v" holds/)]);
  expect(numbers.some(({ text }) => text.length > 15 || text.startsWith('-'))).toBe(true);
}

describe.each(Object.entries(WAYS))('%s', (_, combine) => {
  it('keeps every number, or refuses its column', async () => {
    const law = fc.asyncProperty(exactNumbers, fc.oneof(exactNumbers, floats), async (...numbers) => {
      const table = await combine(...numbers.map((number) => one(spell(number))));
      const texts = await values(table).catch((error) => expectRefusal(error, numbers));
      for (const [index, found] of texts?.entries() ?? []) {
        const { text } = numbers[index];
        // A double's text has only the digits that tell it from its neighbours.
        const isExactDouble = !text.includes('.') && BigInt(Number(found)) === BigInt(text);
        expect(isExactDouble || unitsOf(found) === unitsOf(text), `${text} became ${found}`).toBe(true);
      }
    });
    await fc.assert(law, { seed: 17, numRuns: 80 });
  });

  it.each([
    ['0.49::DECIMAL(10,2)', '7::DECIMAL(38,0)', '0.49', '7.00'],
    ['123456789::BIGINT', '0.5::FLOAT', '123456789.0', '0.5'],
    ['0.49', '7::HUGEINT', '0.49', '7.00'],
    ['-1', '9007199254740993::UHUGEINT', '-1', '9007199254740993'],
    ['[{a: 0.49}]', '[{a: 7::HUGEINT, b: 1}, NULL]', "[{'a': 0.49, 'b': NULL}]", "[{'a': 7.00, 'b': 1}, NULL]"],
    ['[NULL::INT]', "[DATE '2020-01-01']", '[NULL]', '[2020-01-01]'],
    ['MAP {1: 16777217}', 'MAP {2: 1::FLOAT}', '{1=16777217.0}', '{2=1.0}'],
    [
      "'2020-01-01'::TIMESTAMP_S",
      "'2020-01-01 00:00:00.001'::TIMESTAMP_MS",
      '2020-01-01 00:00:00',
      '2020-01-01 00:00:00.001',
    ],
    [
      "'2020-01-01'::TIMESTAMP",
      "'2020-01-01 00:00:00.000000001'::TIMESTAMP_NS",
      '2020-01-01 00:00:00',
      '2020-01-01 00:00:00.000000001',
    ],
  ])('holds %s and %s', async (a, b, ...expected) => {
    expect(await values(await combine(one(a), one(b)))).toEqual(expected);
  });

  it.each([
    ['9007199254740993', '0.5::DOUBLE'],
    ['[1]', "[DATE '2020-01-01']"],
    ['[{id: 9007199254740993}]', '[{id: 0.5::DOUBLE}]'],
    ["'9999-12-31'::TIMESTAMP", "'2020-01-01'::TIMESTAMP_NS"],
    ["'2020-01-01 00:00:00.000000001'::TIMESTAMP_NS", "'2020-01-01'::TIMESTAMPTZ"],
  ])('refuses %s beside %s', async (a, b) => {
    await expect(values(await combine(one(a), one(b)))).rejects.toThrow(/^column "v" holds .*, which would change/);
  });

  it.each(['TIMESTAMP_S', 'TIMESTAMP_MS', 'TIMESTAMP', 'TIMESTAMP_NS'])(
    "takes a %s beside an instant in the run's zone",
    async (type) => {
      await configureDatabase({ timeZone: 'Europe/Paris' });
      onTestFinished(() => configureDatabase({ timeZone: 'UTC' }));
      const plain = one(`unnest(['2025-10-26 01:30:00', '2025-10-26 03:30:00'])::${type}`);
      const rows = await (await combine(plain, one("TIMESTAMPTZ '2025-10-26 00:40:00Z'"))).toRows();
      expect(rows.map(({ v }) => v.toISOString().slice(8, 16))).toEqual(['25T23:30', '26T02:30', '26T00:40']);
    },
  );

  it.each([
    ['1 AS id', '2 AS "ID"', '"ID"'],
    ['{id: 1} AS s', '{"ID": 2} AS s', '"s"'],
  ])('does not mix %s with %s', async (a, b, name) => {
    const mixed = combine(query(`SELECT ${a}`), query(`SELECT ${b}`)).then((table) => table.toRows());
    await expect(mixed).rejects.toThrow(name);
  });
});

describe('a join', () => {
  it('matches numbers only if they are equal, and keeps both keys', async () => {
    const law = fc.asyncProperty(exactNumbers, exactNumbers, async (...numbers) => {
      const [left, right] = numbers.map((number) => one(spell(number)));
      const texts = await values(left.join(right, 'v', 'full')).catch((error) => expectRefusal(error, numbers));
      if (texts)
        expect(texts.map(unitsOf).sort()).toEqual([...new Set(numbers.map(({ text }) => unitsOf(text)))].sort());
    });
    await fc.assert(law, { seed: 17, numRuns: 80 });
  });

  it.each([
    ['inner', [{ a: 'x', v: '1', b: 'y' }]],
    [
      'left',
      [
        { a: 'x', v: '1', b: 'y' },
        { a: 'x', v: '9007199254740993', b: null },
      ],
    ],
    [
      'right',
      [
        { a: 'x', v: '1', b: 'y' },
        { a: null, v: '9007199254740992', b: 'y' },
      ],
    ],
    ['semi', [{ a: 'x', v: '1' }]],
    ['anti', [{ a: 'x', v: '9007199254740993' }]],
  ] as const)('of kind %s tells neighbouring keys of two types apart', async (how, expected) => {
    const left = query(`SELECT 'x' AS a, unnest([1, 9007199254740993]) AS v`);
    const right = query(`SELECT unnest([1, 9007199254740992])::UHUGEINT AS v, 'y' AS b`);
    expect(await textsOf(left.join(right, 'v', how).orderBy('v'))).toEqual(expected);
  });
});

describe('names that differ only in case', () => {
  const fromArrow = (rows) => Table.fromArrow(arrow.tableFromJSON(rows));

  it.each([
    [Table.fromRows, [{ a: 1 }, { A: 2 }], 'two columns are named "a"'],
    [Table.fromRows, [{ s: [{ a: 1 }] }, { s: [{ A: 2 }] }], 'two fields of column "s" are named "a"'],
    [fromArrow, [{ a: 1, A: 2 }], 'two columns are named "a"'],
    [fromArrow, [{ s: { a: 1, A: 2 } }], 'two fields of column "s" are named "a"'],
  ])('are refused (%#)', async (make, rows, message) => {
    await expect(make(rows).toRows()).rejects.toThrow(message);
  });
});
