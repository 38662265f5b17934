import { expect, it } from 'vitest';
import { mergeConfig } from '../../src/config/merge.ts';
import { parseOverrides } from '../../src/config/overrides.ts';

it.each([
  [['l2=[1e-3, 5E2]', 'positive=yes', 'country=NO'], { l2: [0.001, 500], positive: 'yes', country: 'NO' }],
  [['a.b=1', 'a.c=true', 'a.b=2'], { a: { b: 2, c: true } }],
  [['a=#1', 'b=*.csv', 'c=x: y', 'd=p=q', 'e='], { a: '#1', b: '*.csv', c: 'x: y', d: 'p=q', e: '' }],
  [['a="7"', 'b=007', 'c=null', 'd=2001-06-01'], { a: '7', b: '007', c: null, d: '2001-06-01' }],
  [['weights."a.b"=2', 'key=${env:K}'], { weights: { 'a.b': 2 }, key: '${env:K}' }],
])('parses %j', (assignments, expected) => expect(parseOverrides(assignments)).toEqual(expected));

it.each(['seed', '=1', 'a..b=1', 'a=[1,', 'a=.inf'])('refuses %s', (assignment) => {
  expect(() => parseOverrides([assignment])).toThrow(/^--set /);
});

it('replaces lists whole, and changes neither input', () => {
  const base = Object.freeze({ a: Object.freeze({ list: [1, 2], kept: 1 }) });
  expect(mergeConfig(base, { a: { list: [3] } })).toEqual({ a: { list: [3], kept: 1 } });
});

it('treats __proto__ and constructor as ordinary keys', () => {
  const merged = mergeConfig({}, parseOverrides(['__proto__.polluted=1', 'constructor.prototype.polluted=1']));
  expect(JSON.stringify(merged)).toBe('{"__proto__":{"polluted":1},"constructor":{"prototype":{"polluted":1}}}');
  expect('polluted' in merged).toBe(false);
});
