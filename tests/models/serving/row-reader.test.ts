import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { cellsTable, encodeCells, POSITION, rowReader } from '../../../src/models/serving/row-reader.ts';
import { PreparedQuery } from '../../../src/table/duckdb/prepared.ts';
import { quoteText } from '../../../src/table/literal.ts';
import { column } from '../../../src/table/schema.ts';
import { sql } from '../../../src/table/sql.ts';
import { Table } from '../../../src/table/table.ts';
import { vectorColumn } from '../../../src/table/vector.ts';
import { textsOf } from '../../support/typed-values.ts';

const DENSE = vectorColumn('x', { layout: 'dense', size: 2 });
const SPARSE = vectorColumn('x', { layout: 'sparse', size: 5 });
const inputOf = (type) => (typeof type === 'string' ? column('x', type) : type);

async function roundTrip(type, values) {
  const inputs = [inputOf(type)];
  const query = await PreparedQuery.of(cellsTable(inputs, '$1'), 'Asia/Tokyo');
  const rows = await query.run(encodeCells(rowReader(inputs, 'Asia/Tokyo')(values.map((x) => ({ x })))));
  return rows.map(({ x }) => x);
}

describe("a caller's values", () => {
  it.each([
    ['DOUBLE', fc.double()],
    ['VARCHAR', fc.string({ unit: 'binary' })],
    ['INTEGER', fc.integer()],
    ['BOOLEAN', fc.boolean()],
    ['VARCHAR[]', fc.array(fc.option(fc.string()))],
    ['DOUBLE[]', fc.array(fc.double({ min: Number.MIN_VALUE }))],
  ])('arrive unchanged as %s', async (type, arbitrary) => {
    const values = [null, ...fc.sample(arbitrary, { seed: 1, numRuns: 200 })];
    expect(await roundTrip(type, values)).toEqual(values);
  });

  it.each([
    ['BIGINT', '9007199254740993', 9007199254740993n],
    ['DECIMAL(4,2)', 12.5, 12.5],
    ['DECIMAL(12,10)', 2e-9, 2e-9],
    ['DATE', new Date('2026-01-31'), new Date('2026-01-31')],
    ['TIMESTAMP', '2026-01-31 09:30', new Date('2026-01-31T09:30Z')],
    ['TIMESTAMP', '2026-01-31T09:30:00+02:00', new Date('2026-01-31T16:30Z')],
    ['TIMESTAMP WITH TIME ZONE', '2026-01-31T09:30:00', new Date('2026-01-31T00:30Z')],
    ['TIMESTAMP WITH TIME ZONE', '2026-01-31T09:30-02:00', new Date('2026-01-31T11:30Z')],
    [DENSE, [1.5, 2], [1.5, 2]],
    [SPARSE, { indices: [1, 4], values: [2, 3] }, { size: 5, indices: [1, 4], values: [2, 3] }],
  ])('are read as %j from %j', async (type, value, expected) => {
    expect(await roundTrip(type, [value])).toEqual([expected]);
  });

  it.each([
    ['DOUBLE', '1.5'],
    ['FLOAT', 1e300],
    ['BIGINT', 1.5],
    ['BIGINT', 2 ** 53],
    ['UTINYINT', -1],
    ['DECIMAL(4,2)', 1.234],
    ['DECIMAL(4,2)', 100],
    ['BOOLEAN', 'no'],
    ['VARCHAR', 7],
    ['DATE', '2026-02-30'],
    ['DATE', '1/2/2026'],
    ['DATE', '2026-01-31T09:30:00Z'],
    ['TIMESTAMP_S', '2026-01-31T09:30:00.5'],
    ['STRUCT(a INTEGER)', { a: 1.5 }],
    ['STRUCT(a INTEGER)', { A: 1 }],
    ['MAP(INTEGER, DATE)', { 1: '1/2/2026' }],
    ['INTEGER[2]', [1]],
    ['INTEGER[]', [1, 'two']],
    [DENSE, [1]],
    [SPARSE, { indices: [5], values: [1] }],
  ])('are refused as %j rather than bent from %j', (type, x) => {
    expect(() => rowReader([inputOf(type)])([{ x: null }, { x }])).toThrow('row 1: "x" must be');
  });

  it('must be there, even under a name that every object inherits', () => {
    const read = rowReader([column('constructor', 'VARCHAR')]);
    expect(() => read([{}])).toThrow('row 0: "constructor" is missing. Give null');
    expect(() => read([{ Constructor: 'a' }])).toThrow('Is "Constructor" meant for it?');
  });
});

it('reads the rows of a table with the digits that JavaScript lacks, unless a field was changed', async () => {
  const table = Table.fromSql(sql`SELECT t::TIMESTAMP AS t, [t::TIMESTAMPTZ] AS zoned, t::TIMESTAMP_NS AS fine,
      d::DECIMAL(38,20) AS d, {'d': d::DECIMAL(38,20)} AS nested
    FROM (VALUES ('2024-01-02 03:04:05.000007', '1.00000000000000000001'), ('1969-12-31 23:59:59.999999', '-0.12345678901234567891')) v(t, d)`);
  const [schema, rows] = [await table.schema(), await table.toRows()];
  const read = () => cellsTable(schema, quoteText(encodeCells(rowReader(schema)(rows)))).drop(POSITION);
  expect(await textsOf(read())).toEqual(await textsOf(table));
  rows[0].d = 2;
  rows[0].t.setTime(0);
  expect((await textsOf(read()))[0]).toMatchObject({ d: '2.00000000000000000000', t: '1970-01-01 00:00:00' });
});
