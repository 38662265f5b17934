import { describe, expect, it } from 'vitest';
import { defineEstimator, param } from '../../../src/ml/index.ts';
import { sql } from '../../../src/table/sql.ts';
import { Table } from '../../../src/table/table.ts';
import { stageContract } from '../../../src/testing/index.ts';

const table = Table.fromRows(Array.from({ length: 10 }, (_, row) => ({ x: row + 0.5 })));
const measure = (aggregate) => async (rows) => (await rows.select({ value: aggregate }).toRows())[0].value;
const minus = (rows, _params, state) => rows.withColumn('out', sql`x - ${state}`);

/** Runs one check on a stage that subtracts what it measured, with a fault put in. */
function check(name, fault) {
  const Faulty = defineEstimator({
    name: 'Faulty',
    params: { inputCol: param.column('input', 'The input.').default('x') },
    outputs: () => ({ out: 'DOUBLE' }),
    fit: measure(sql`min(x)`),
    transform: minus,
    ...fault,
  });
  return stageContract({ stage: new Faulty(), table })
    .find((each) => each.name.includes(name))
    .run();
}

describe('stageContract', () => {
  let fits = 0;
  const divide = (rows, _params, state) => rows.withColumn('out', sql`x / ${state}`);

  it.each([
    ['declares the schema', { outputs: () => ({ out: 'INTEGER' }) }, 'the type of "out"'],
    ['saving', { fit: () => ({ shift: Math.abs }), transform: (rows) => rows }, 'cannot be saved'],
    ['repeated fit', { fit: () => fits++ }, 'deep-equal'],
    ['order of rows', { fit: measure(sql`first(x)`) }, 'rows.0.out is -9, not 0'],
    ['one row', { transform: (rows) => rows.withColumn('out', sql`x - min(x) OVER ()`) }, 'is 0, not 9'],
    ['no rows', { fit: async (rows) => (await rows.toRows())[0].x }, 'undefined'],
    ['nulls', { fit: async (rows) => (await rows.toRows()).map(({ x }) => x.toFixed()).length }, 'null'],
    ['NaN', { fit: measure(sql`avg(x)`) }, 'NaN or infinite'],
    ['infinity', { fit: measure(sql`max(x)`) }, 'NaN or infinite'],
    ['handles constant', { fit: measure(sql`max(x) - min(x)`), transform: divide }, 'NaN or infinite'],
    ['nearly constant', { fit: measure(sql`max(x)::FLOAT - min(x)::FLOAT`), transform: divide }, 'NaN or infinite'],
    ['very small', { fit: measure(sql`sqrt(sum(x * x))`), transform: divide }, 'NaN or infinite'],
    ['very large', { fit: measure(sql`stddev(x)`) }, 'the refusal names no column'],
    ['odd column names', {}, 'unknown column "x"'],
  ])('catches a fault under "%s"', async (name, fault, message) => {
    await expect(check(name, fault)).rejects.toThrow(message);
  });
});
