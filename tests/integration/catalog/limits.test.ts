import { execFileSync } from 'node:child_process';
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { build } from 'esbuild';
import { beforeAll, expect, it } from 'vitest';
import { packageRoot } from '../../../src/values/package-root.ts';
import { row, workbook } from '../../catalog/formats/workbook.ts';
import { project } from '../../catalog/sandbox.ts';

const MIB = 2 ** 20;
const HEAP_MIB = 192;
const PEAK_MIB = 600;
const program = join(project(), 'count.mjs');

beforeAll(async () => {
  const contents = `
    import { entryForFile, inspectFiles, openFiles } from './src/catalog/index.ts';
    const [entry, files] = [entryForFile(process.argv[2]), [{ path: process.argv[2], origin: 'f' }]];
    const outcome = await inspectFiles(entry, files).then((reading) => openFiles(entry, files, reading).count()).catch(String);
    console.log(JSON.stringify({ outcome, peakMib: process.resourceUsage().maxRSS / 1024 }));`;
  symlinkSync(join(packageRoot(), 'node_modules'), join(program, '../node_modules'), 'junction');
  const stdin = { contents, resolveDir: packageRoot() };
  await build({ stdin, bundle: true, format: 'esm', platform: 'node', packages: 'external', outfile: program });
});

/** Counts a file's rows in a process with a small heap, and holds its whole memory to a cap as well. */
function countUnderCap(content) {
  const path = join(project({ f: content }), 'f');
  const { outcome, peakMib } = JSON.parse(
    execFileSync(process.execPath, [`--max-old-space-size=${HEAP_MIB}`, program, path]).toString(),
  );
  expect(peakMib).toBeLessThan(PEAK_MIB);
  return outcome;
}

/** A small gzip file that unpacks to its start and then half a gibibyte of filler. */
function bomb(start, filler) {
  const member = gzipSync(filler.repeat(Math.floor(MIB / filler.length)));
  return Buffer.concat([gzipSync(start), ...Array(512).fill(member)]);
}

/** A workbook whose directory gives its last part this size. */
function claiming(size, content) {
  content.writeUInt32LE(size, content.lastIndexOf('PK\x01\x02') + 24);
  return content;
}

const keys = (count) => Array.from({ length: count }, (_, index) => `{"k${index}": 1}\n`).join('');

it.each([
  ['a line without end', () => bomb('a,b\n1,', 'x'), 'f:2 is larger than the limit of 16 MiB'],
  ['a quote without end', () => bomb('a,b\n1,"', 'x,y\n'), 'f:2 is larger than the limit of 16 MiB'],
  ['a late line without end', () => bomb(`a,b\n${'1,2\n'.repeat(50_000)}1,`, 'x'), 'larger than the limit of 16 MiB'],
  ['millions of columns', () => bomb('a', ',a'), 'more than 20000 columns'],
  ['deep JSON', () => `[{"a": ${'['.repeat(1e6)}${']'.repeat(1e6)}}]`, 'deeper than the limit of 100'],
  ['a JSON string without end', () => bomb('[{"a": "', 'x'), 'larger than the limit of 16 MiB'],
  ['a million JSON keys', () => keys(1e6), 'more than 20000 columns'],
  [
    'a workbook that unpacks to 4 GB',
    () => claiming(4e9, workbook({ S: row('a') })),
    'larger than the limit of 2048 MiB',
  ],
  ['a workbook that understates its size', () => claiming(100, workbook({ S: row('a').repeat(1e5) })), 'damaged'],
  ['a huge cell', () => workbook({ S: row('x'.repeat(40 * MIB)) }), 'larger than the limit of 16 MiB'],
  ['deep XML', () => workbook({ S: '<a>'.repeat(1e6) }), 'nests too deep'],
])('refuses %s', (_, content, message) => {
  expect(countUnderCap(content())).toMatch(new RegExp(`^UserError: .*${message}`));
});

it('reads an untidy file that is larger than the heap', () => {
  const rows = Buffer.alloc(250_000 * 1000, `1; ${'café '.repeat(199)}\r\n`, 'latin1');
  expect(countUnderCap(Buffer.concat([Buffer.from('Title\r\nid; text\r\n'), rows]))).toBe(250_000);
});

it('reads a file with nearly the most columns', () => {
  const line = (cell) => `${Array.from({ length: 19_999 }, (_, index) => cell(index)).join()}\n`;
  expect(countUnderCap(line((index) => `c${index}`) + line((index) => index % 10).repeat(3))).toBe(3);
});

it('reads a line just within the limit', () => {
  expect(countUnderCap(`a,b\n1,${'x'.repeat(15 * MIB)}\n2,y\n`)).toBe(2);
});
