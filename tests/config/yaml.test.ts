import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { parseYaml, readYaml } from '../../src/config/yaml.ts';
import { projectWith } from './project.ts';

const read = (content) => readYaml(join(projectWith({ 'p.yml': content }), 'p.yml'));

describe('values', () => {
  it.each([
    ['[1e-3, 5E2]', [0.001, 500]],
    ['[yes, NO, on, True, ~]', ['yes', 'NO', 'on', true, null]],
    ['[2001-06-01, 12:30]', ['2001-06-01', '12:30']],
    ['[007, 0, 0.5, 9007199254740993, 9007199254740991]', ['007', 0, 0.5, '9007199254740993', 9007199254740991]],
    ['[1_000_000, 2024_01]', [1e6, '2024_01']],
    ['{ url: s3://${env:B,shop}/a, key: ${env:K} }', { url: 's3://${env:B,shop}/a', key: '${env:K}' }],
    ['a: &a { x: 1, y: 2 }\nb: { <<: *a, y: 3 }', { a: { x: 1, y: 2 }, b: { x: 1, y: 3 } }],
    ['# nothing yet\n', null],
    ['---\na: 1\n---\n', { a: 1 }],
  ])('reads %j', (text, expected) => expect(parseYaml(text, 'p.yml')).toEqual(expected));

  it('reads JSON as JSON does', () => {
    const values = fc.jsonValue({ maxDepth: 3 }).map((value) => JSON.stringify(value));
    const exact = values.filter((text) => !/\d{16}/.test(text));
    fc.assert(
      fc.property(exact, (text) => {
        expect(parseYaml(text, 'p.yml')).toEqual(JSON.parse(text));
      }),
      { seed: 1 },
    );
  });
});

describe('files as people save them', () => {
  const text = 'city: 東京\nmodel:\n  depth: 4\n  cols:\n    - a\nnote: |\n  one\n  two\n';
  const utf16 = (content) => Buffer.from(content, 'utf16le');

  it.each([
    ['a byte-order mark', `\ufeff${text}`],
    ['UTF-16 LE', utf16(`\ufeff${text}`)],
    ['UTF-16 BE', utf16(`\ufeff${text}`).swap16()],
    ['UTF-16 LE without a mark', utf16(text)],
    ['UTF-16 BE without a mark', utf16(text).swap16()],
    ['CRLF', text.replaceAll('\n', '\r\n')],
    ['CR', text.replaceAll('\n', '\r')],
    ['no-break spaces', text.replaceAll(' ', '\u00a0')],
    ['ideographic spaces', text.replaceAll('  ', '\u3000')],
    ['tabs', text.replaceAll('  ', '\t')],
    ['a comment in Windows-1252', Buffer.concat([Buffer.from('# café\n', 'latin1'), Buffer.from(text)])],
  ])('reads %s', async (_, content) => {
    expect(await read(content)).toEqual({ city: '東京', model: { depth: 4, cols: ['a'] }, note: 'one\ntwo\n' });
  });
});

describe('errors', () => {
  it.each([
    ['a: 1\nb: 2\na: 3', /p\.yml:3:1: the key "a" is repeated/],
    ['a:\n  b:\n\tc: 1', /p\.yml:3:1: tab.*Indent with spaces/],
    ['a: 1\nb: [1, 2\nc: 3', /p\.yml:3:/],
    ['a: 1\n---\nb: 2', /2 documents/],
    ['splits: [0, .inf]', /splits\.1 is Infinity/],
    ['```yaml\na: 1\n```', /Markdown/],
    ['fill: .nan', /fill is NaN/],
    ['a: !!python/object:os.system x', /p\.yml:1:.*unknown.*tag/],
    ['a: &a [*a]', /contains itself/],
    [Buffer.from('# é\ncity: Zürich', 'latin1'), /p\.yml:2: the text of city is not UTF-8/],
  ])('refuses %j', async (content, message) => {
    await expect(read(content)).rejects.toMatchObject({ name: 'UserError', message: expect.stringMatching(message) });
  });

  it('does not quote the broken line, which may hold a password', async () => {
    await expect(read('password: hunter2: x')).rejects.toThrow(/^(?!.*hunter2).*p\.yml:1/s);
  });
});

it('refuses files beyond the limits within a heap of 200 MB', () => {
  const doubling = (first, next) =>
    Array.from({ length: 40 }, (_, i) => `k${i}: &k${i} ${i === 0 ? first : next(`*k${i - 1}`)}`).join('\n');
  const files = {
    'large.yml': `a: ${'x'.repeat(5 * 2 ** 20)}`,
    'deep.yml': '['.repeat(100_000),
    'aliases.yml': doubling('[1]', (alias) => `[${alias}, ${alias}]`),
    'text.yml': doubling('x'.repeat(100_000), (alias) => `[${alias}, ${alias}]`),
    'many.yml': `[${'1,'.repeat(1_000_000)}]`,
    'tabs.yml': `a:\n${'\t'.repeat(2_000_000)}b: [`,
  };
  const folder = projectWith(files);
  const contents = `import { readYaml } from '../../src/config/yaml.ts';
    for (const file of process.argv.slice(2)) await readYaml(file).catch((error) => console.log(error.message));`;
  const outfile = join(folder, 'read.mjs');
  buildSync({
    stdin: { contents, resolveDir: import.meta.dirname },
    bundle: true,
    platform: 'node',
    format: 'esm',
    outfile,
  });
  const command = ['--max-old-space-size=200', outfile, ...Object.keys(files)];
  const messages = execFileSync(process.execPath, command, { cwd: folder, encoding: 'utf8' }).trim().split('\n');
  const expected = [
    /over 2 MiB/,
    /64 levels/,
    /500,000 values/,
    /16,777,216 characters/,
    /500,000 values/,
    /tabs\.yml:2/,
  ];
  expect(messages).toEqual(expected.map((pattern) => expect.stringMatching(pattern)));
});
