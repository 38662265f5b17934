import { expect, it } from 'vitest';
import { checkContract, checkDeclaredSchema, hasChecks } from '../../src/catalog/index.ts';
import { sql } from '../../src/table/sql.ts';
import { Table } from '../../src/table/table.ts';
import { entryOf } from './sandbox.ts';

const TABLE = Table.fromSql(sql`FROM (VALUES
  (1, 30, 'a', DATE '2021-01-01'), (1, -1, 'b', NULL), (2, 'NaN'::DOUBLE, NULL, DATE '2019-01-01')) t(id, age, plan, day)`);
const entry = (contract) => entryOf({ filepath: 'f', ...contract });

it('passes a table that keeps its contract, where null breaks only notNull', async () => {
  const checks = {
    minRows: 3,
    notNull: 'id',
    unique: ['plan', ['id', 'age']],
    range: { age: { min: -1, max: 30 }, day: { max: '2021-01-01' } },
    allowed: { plan: ['a', 'b'], id: [1, 2] },
  };
  await expect(checkContract(entry({ schema: { id: 'integer' }, checks }), TABLE)).resolves.toBeUndefined();
  expect([hasChecks(entry({ checks })), hasChecks(entry({ schema: { id: 'integer' } }))]).toEqual([true, false]);
});

it('reports every breach with its count and example rows', async () => {
  const checks = {
    minRows: 4,
    notNull: ['age'],
    unique: ['id'],
    range: { id: { min: 1.4 } },
    allowed: { plan: ["a'"] },
  };
  await expect(checkContract(entry({ checks }), TABLE.drop('day'))).rejects.toThrow(
    `data set "d": its contract is broken (3 rows checked):
  it must have at least 4 rows, but has 3.
  "age" must not be null, but fails in 1 row, such as:
    {"id":2,"age":"NaN","plan":null}
  "id" must be at least 1.4, but fails in 2 rows, such as:
    {"id":1,"age":30,"plan":"a"}
    {"id":1,"age":-1,"plan":"b"}
  "plan" must be one of ["a'"], but fails in 2 rows, such as:
    {"id":1,"age":30,"plan":"a"}
    {"id":1,"age":-1,"plan":"b"}
  "id" must be unique, but 1 value repeats in 2 rows, such as:
    {"id":1,"(rows)":2}
Mend the data, or change checks.`,
  );
});

it.each([
  [{ schema: { age: 'integer' } }, 'column "age" is declared as integer, but is double'],
  [{ schema: { agee: 'double' } }, 'Did you mean "age"?'],
  [{ checks: { unique: [['id', 'pln']] } }, 'Did you mean "plan"?'],
  [{ checks: { range: { plan: { min: 1 } } } }, 'the column is string'],
])('finds from the schema alone that %j cannot hold', async (contract, message) => {
  const schema = await TABLE.schema();
  expect(() => checkDeclaredSchema(entry(contract), schema)).toThrow(message);
});
