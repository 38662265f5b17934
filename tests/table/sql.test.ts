import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { fingerprintOf } from '../../src/table/query/compile.ts';
import { rawSql, sql } from '../../src/table/sql.ts';
import { Table } from '../../src/table/table.ts';

const one = async (expression) => (await Table.fromSql(sql`select ${expression} as v`).toRows())[0].v;

describe('the sql tag', () => {
  it('passes any text and any double through unchanged', async () => {
    const values = fc.oneof(fc.string({ unit: 'binary' }), fc.stringMatching(/^['"\\;$-]+$/), fc.double());
    await fc.assert(
      fc.asyncProperty(values, async (value) => Object.is(await one(value), value)),
      { seed: 1, numRuns: 200 },
    );
  });

  it('keeps a negative number from starting a comment', async () => {
    expect(await one(sql`5-${-1}`)).toBe(6);
  });

  it('keeps every digit of a bigint, and takes dates and lists', async () => {
    expect(await one(9007199254740993n)).toBe(9007199254740993n);
    expect(await one(new Date('2001-06-01T12:00:00Z'))).toEqual(new Date('2001-06-01T12:00:00Z'));
    expect(await one(sql`'b' in ${['a', 'b']}`)).toBe(true);
    expect(await one(sql`['b' in (${['a', 'b']}), 'b' in ${[]}]`)).toEqual([true, false]);
    expect(await one(sql`date ${'2001-06-01'} + interval ${2} day`)).toEqual(new Date('2001-06-03'));
  });

  it('refuses a value inside quotes, where its content would become code', () => {
    expect(() => sql`select * from t where name = '${'x'}'`).toThrow('Leave out the quotes');
    expect(() => sql`select "${'x'}"`).toThrow('sql.id');
    expect(() => sql`select 1 -- ${'x'}`).toThrow('comment');
  });

  it('never takes a string for a file to read', async () => {
    await expect(Table.fromSql(sql`select * from ${'package.json'}`).schema()).rejects.toThrow('syntax error');
  });

  it('refuses undefined and a Map by name', () => {
    expect(() => sql`${undefined}`).toThrow('undefined cannot be a value');
    expect(() => sql`${new Map()}`).toThrow('a Map cannot be a value');
  });

  it('gives backslashes to regular expressions', async () => {
    expect(await one(sql`regexp_extract('ab12', '\d+')`)).toBe('12');
  });

  it('refuses a query that gives one name twice', async () => {
    const table = Table.fromRows([{ a: 1 }]);
    await expect(Table.fromSql(sql`select *, a + 1 as a from ${table}`).schema()).rejects.toThrow(
      'two columns named "a"',
    );
    expect(await Table.fromSql(sql`select a, 2 as a_1 from ${table};`).toRows()).toEqual([{ a: 1, a_1: 2 }]);
  });

  it('raises an error that comes late in a stream', async () => {
    const failing = sql`select if(range = 2500000, error('late fault'), range) x from range(3000000)`;
    await expect(Table.fromSql(failing).toArrow()).rejects.toThrow('late fault');
  });
});

describe('fingerprints', () => {
  const of = (table) => fingerprintOf(table.relation);
  const rows = () => Table.fromRows([{ a: 1 }]);

  it('depend on the query and the rows, not on the objects', async () => {
    const { digest } = await of(rows().filter(sql`a > ${0}`));
    expect((await of(rows().filter(sql`a > ${0}`))).digest).toBe(digest);
    expect((await of(rows().filter(sql`a > ${1}`))).digest).not.toBe(digest);
    expect((await of(Table.fromRows([{ a: 2 }]).filter(sql`a > ${0}`))).digest).not.toBe(digest);
  });

  it('mark what may differ next time', async () => {
    for (const text of [sql`random()`, sql`NOW()`, sql`current_date`, sql`(from read_csv(${'x.csv'}))`]) {
      expect((await of(Table.fromSql(sql`select ${text}`))).unrepeatable).toBe(true);
    }
    expect((await of(rows().withColumn('b', 'random()'))).unrepeatable).toBe(false);
  });

  it('mark rows that come from a function', async () => {
    expect((await of(rows().mapRows((row) => row))).opaque).toBe(true);
  });
});

describe('a number that is compared', () => {
  it('meets a 32-bit column as the typed-out number does, and any other column as itself', async () => {
    const fractions = fc.sample(fc.tuple(fc.integer({ min: -99999, max: 99999 }), fc.integer({ min: 1, max: 9 })), {
      seed: 4,
      numRuns: 25,
    });
    for (const text of [
      '0.7',
      '0.3333333333333333',
      ...fractions.map(([digits, scale]) => (digits / 10 ** scale).toFixed(scale)),
    ]) {
      const [value, typed] = [Number(text), rawSql(text)];
      const table = Table.fromSql(sql`SELECT ${typed}::FLOAT AS v, ${text}::DOUBLE AS d`);
      const [{ v: read }] = await table.toRows();
      const forms = (x) => [
        sql`v >= ${x}`,
        sql`${x} >= v`,
        sql`v BETWEEN ${x} AND ${x}`,
        sql`v IN (9, ${x})`,
        sql`nullif(v, ${x}) IS NULL`,
      ];
      const checks = [
        ...forms(value),
        sql`v IN ${[value, 9]}`,
        sql`v IN (${sql.join([9, value])})`,
        sql`d = ${value}`,
        sql`v = ${read}`,
      ];
      const [{ found }] = await table.select({ found: sql`[${sql.join(checks)}]` }).toRows();
      expect(found, text).toEqual(checks.map(() => true));
    }
  });

  it('stays a double in a result, and beside texts', async () => {
    const floats = Table.fromSql(
      sql`SELECT CASE WHEN 1::FLOAT > ${0.5} THEN ${0.7} END AS chosen, 3 * ${0.1} AS product`,
    );
    expect((await floats.schema()).map(({ sqlType }) => sqlType)).toEqual(['DOUBLE', 'DOUBLE']);
    expect(await Table.fromSql(sql`SELECT '0.74' AS text`).filter(sql`text = ${0.7}`).count()).toBe(0);
  });
});
