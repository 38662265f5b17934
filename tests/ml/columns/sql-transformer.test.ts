import { describe, expect, it } from 'vitest';
import { SQLTransformer } from '../../../src/ml/index.ts';
import { outputOf } from '../fitted-output.ts';

describe('SQLTransformer', () => {
  it.each([
    ["SELECT '__THIS__;' AS out FROM __THIS__;", '__THIS__;'],
    ['SELECT __THIS__.x + other.x AS out FROM __THIS__, __THIS__ other -- twice', 4],
    ['WITH doubled AS (SELECT x * 2 AS out FROM __THIS__) FROM doubled', 4],
  ])('runs %s', async (statement, expected) => {
    expect(await outputOf(new SQLTransformer({ statement }), [2])).toEqual([expected]);
  });

  it('takes one query, which reads the input', () => {
    expect(() => new SQLTransformer({ statement: 'SELECT 1' })).toThrow('must read the input table');
    expect(() => new SQLTransformer({ statement: 'FROM __THIS__; SELECT 1' })).toThrow('must be one query');
  });

  it('names itself and the near match for an unknown column', async () => {
    const output = outputOf(new SQLTransformer({ statement: 'SELECT xx FROM __THIS__' }), [1]);
    await expect(output).rejects.toThrow('SQLTransformer: unknown column "xx". Did you mean "x"?');
  });
});

it('refuses a statement that gives a column twice', async () => {
  const output = outputOf(new SQLTransformer({ statement: 'SELECT *, x + 1 AS x FROM __THIS__' }), [1]);
  await expect(output).rejects.toThrow('two columns named "x"');
});
