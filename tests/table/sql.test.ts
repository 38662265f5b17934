import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { fingerprintOf } from '../../src/table/compile.ts';
import { sql } from '../../src/table/sql.ts';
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
