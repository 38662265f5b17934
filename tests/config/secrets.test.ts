import { afterEach, expect, it, vi } from 'vitest';
import { redactor, resolveSecrets, secretNames } from '../../src/config/secrets.ts';

afterEach(() => vi.unstubAllEnvs());

it('resolves references at any depth, once', () => {
  vi.stubEnv('KEY', '$& ${env:OTHER}');
  const value = { list: ['a${env:KEY}b', 1], port: '${env:NO_SUCH_PORT,5432}', empty: '${env:NO_SUCH_PORT,}' };
  expect(resolveSecrets(value)).toEqual({ list: ['a$& ${env:OTHER}b', 1], port: '5432', empty: '' });
  expect(secretNames(value)).toEqual(['KEY', 'NO_SUCH_PORT']);
});

it('names a missing variable, and refuses a malformed reference', () => {
  expect(() => resolveSecrets('${env:NO_SUCH_KEY}')).toThrow('NO_SUCH_KEY is not set');
  expect(() => resolveSecrets('${env:KEY:-x}')).toThrow('malformed');
});

it.each([`p'a "s/\\+`, `p''a "s/\\+`, `p'a \\"s/\\\\+`, "p'a%20%22s%2F%5C%2B", 'p%27a+%22s%2F%5C%2B'])(
  'redacts the spelling %s',
  (spelling) => {
    vi.stubEnv('KEY', `p'a "s/\\+`);
    expect(redactor({ a: '${env:KEY}' })(`<${spelling}>`)).toBe('<${env:KEY}>');
  },
);

it('redacts the password of a URL on its own', () => {
  vi.stubEnv('DB', 'postgres://me:hunter%402@db/shop');
  expect(redactor('${env:DB}')('bad password hunter@2')).toBe('bad password ${env:DB}');
});

it('prefers the longest secret, leaves short values alone, and can be applied twice', () => {
  vi.stubEnv('TOKEN', 'TOKEN');
  vi.stubEnv('LONG', 'TOKEN-2');
  vi.stubEnv('SHORT', 'eu');
  const redact = redactor(['${env:TOKEN}', '${env:LONG}', '${env:SHORT}']);
  expect(redact(redact('TOKEN-2 TOKEN queue'))).toBe('${env:LONG} ${env:TOKEN} queue');
});
