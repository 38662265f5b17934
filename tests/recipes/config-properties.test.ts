import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { parseTasks } from '../../src/config/tasks.ts';
import { ConfigProperties } from '../../src/recipes/index.ts';

const of = (value) => new ConfigProperties('train', { max_depth: value });

describe('config properties', () => {
  it('reads a text as each type', () => {
    expect(of('000').getString('max_depth')).toBe('000');
    expect(of(' 007').getInteger('max_depth')).toBe(7);
    expect(of('True').getBoolean('max_depth')).toBe(true);
    expect(of('a, b c ,').getList('max_depth')).toEqual(['a', 'b c']);
  });

  it('reads back any finite number', () => {
    const finite = fc.double({ noNaN: true, noDefaultInfinity: true });
    fc.assert(
      fc.property(finite, (value) => of(String(value)).getNumber('max_depth') === value),
      { seed: 1 },
    );
  });

  it.each(['', '0x10', '1,5', '3 trees', '1e999', null])('refuses %j as a number', (value) => {
    expect(() => of(value).getNumber('max_depth', 1)).toThrow('"max_depth" of the task "train" must be a number');
  });

  it.each(['2.5', '9007199254740993'])('refuses %s as a whole number', (value) => {
    expect(() => of(value).getInteger('max_depth')).toThrow('must be a whole number');
  });

  it('names a missing property, unless there is a fallback', () => {
    expect(() => of('3').getInteger('maxDepth')).toThrow(
      '"maxDepth" of the task "train" is missing. Did you mean "max_depth"?',
    );
    expect(() => of('3').getString('toString')).toThrow('is missing. Add it to pipeline.json.');
    expect(of('3').getBoolean('verbose', false)).toBe(false);
  });
});

describe('a list of tasks', () => {
  const pair = { key: 'a', value: '1' };

  it('gives every task its properties', () => {
    expect(parseTasks([{ name: 'fp', parameters: [pair] }], 'list')).toEqual({ fp: { a: '1' }, train: {}, score: {} });
  });

  it.each([
    [{ fp: {} }, 'must be a list of objects'],
    [[{ name: 'trian' }], 'unknown task "trian". Did you mean "train"?'],
    [[{ name: 'fp', paramters: [] }], 'Did you mean "parameters"?'],
    [[{ name: 'fp' }, { name: 'fp' }], 'has the task "fp" twice'],
    [[{ name: 'fp', parameters: [pair, pair] }], 'has the key "a" twice'],
    [[{ name: 'fp', parameters: [{ key: 'a', value: 0 }] }], 'the value of "a" must be a text'],
  ])('refuses %j', (list, message) => {
    expect(() => parseTasks(list, 'list')).toThrow(message);
  });
});
