import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { read } from '../sandbox.ts';
import { number, row, workbook } from './workbook.ts';

const SHOPS = 'shop,units,price\nA,10,1.5\nB,25,3.25\nC,7,4\nD,18,0.5\n';
const GROUPS =
  'shop,region,units\nA,north,1\nB,north,2\nTotal,north,3\nC,south,4\nD,south,5\nTotal,south,9\nTotal,,12\n';
/** Longer than the two ends that are looked at first. Its numbers add up to 20,000 × 20,001 / 2. */
const LONG = `shop,note,units\n${Array.from({ length: 20_000 }, (_, at) => `S${at},x,${at + 1}\n`).join('')}`;
/** Its units add up to 4,545. */
const NINE = Array.from({ length: 9 }, (_, at) => `${at + 1},S${at},${101 * (at + 1)}\n`).join('');

it.each([
  ['an id of its own', `id,shop,units\n${NINE}99,All,4545\n`, 'f:11', 'skipFooter: 1'],
  ['a year below it', `id,shop,units\n${NINE},,4545\nSource: ERP,,2024\n`, 'f:11', 'skipFooter: 2'],
  ['rows below it', `id,shop,units\n${NINE}99,North,4545\n10,S9,7\n`, 'f:11', 'skipTotals'],
  ['the first place and no label', `id,shop,units\n0,World,4545\n${NINE}`, 'f:2', 'skipTotals'],
  ['the first place of many', LONG.replace('S0,', 'World,x,200010000\nS0,'), 'f:2', 'skipTotals'],
  ['many rows and a mean', `${LONG}World,x,200010000\nMean,x,10000.5\n`, 'f:20002', 'skipFooter: 2'],
  ['one column of few rows', 'shop,units\nA,120\nB,75\nC,310\nD,44\nE,18\nEurope,567\n', 'f:7', 'skipFooter: 1'],
  ['no label', `${SHOPS},60,9.25\n`, 'f:6', 'skipFooter: 1'],
  ['a label of its own', `${SHOPS}All shops,60,9.25\n`, 'f:6', 'skipFooter: 1'],
  ['a source below it', `${SHOPS}Total,60,9.25\nSource: ERP,,\n`, 'f:6', 'skipFooter: 2'],
  ['a mean beside the sum', `${SHOPS}Итого,60,2.31\n`, 'f:6', 'skipFooter: 1'],
  ['a mean below it', `${SHOPS},60,9.25\nAverage,15,2.31\n`, 'f:6', 'skipFooter: 2'],
  ['a word among ids', 'id,n\n1,120\n2,255\nAll,375\n', 'f:4', 'skipFooter: 1'],
  ['decimal commas', 'Ort;Umsatz\nA;1.200,50\nB;950,00\nC;20,25\n;2.170,75\n', 'f:5', 'skipFooter: 1'],
  ['rounded parts', 'a,share\nA,33.3\nB,33.3\nC,33.4\nD,10.1\n,110.2\n', 'f:6', 'skipFooter: 1'],
  ['the first place', SHOPS.replace('A,', 'Total,60,9.25\nA,'), 'f:2', 'skipTotals'],
  ['subtotals', GROUPS, 'f:4', 'skipTotals'],
  ['subtotals without labels', GROUPS.replaceAll('Total', ''), 'f:4', 'skipTotals'],
  ['many rows', `${LONG}all,x,200010000\n`, 'f:20002', 'skipFooter: 1'],
  ['many rows in gzip', gzipSync(`${LONG},,200010000\n`), 'f:20002', 'skipFooter: 1'],
])('stops at a total with %s', async (_, content, line, setting) => {
  await expect(read(content)).rejects.toThrow(`${line} looks like a row of totals. Set ${setting}`);
});

it('stops at a total in a workbook', async () => {
  const rows = [3, 11, 8].map((units, at) => row(`S${at}`, number(units))).join('');
  await expect(read(workbook({ S: row('shop', 'units') + rows + row('<c/>', number(22)) }))).rejects.toThrow(
    'f:5 looks',
  );
});

it('leaves totals out, or keeps them, when told to', async () => {
  const shops = async (content, options) => (await read(content, options)).rows.map(({ shop }) => shop).join();
  expect(await shops(GROUPS, { skipTotals: true })).toBe('A,B,C,D');
  expect(await shops(`${SHOPS},60,9.25\nSource: ERP,,\n`, { skipTotals: true })).toBe('A,B,C,D');
  expect(await shops(GROUPS, { skipTotals: false })).toBe('A,B,Total,C,D,Total,Total');
  expect(await shops(`${SHOPS}Total,60,9.25\n`, { skipFooter: 0 })).toBe('A,B,C,D,Total');
  await expect(read(`${SHOPS}Total,60,9.25\nSource: ERP\n`, { skipFooter: 1 })).rejects.toThrow('skipFooter: 2');
});

it.each([
  'id,amount\n1,10\n2,20\n3,30\n',
  'name,n\na,1\nb,2\n,3\n',
  'name,n\na,1\nb,1\nc,2\nd,3\ne,5\nf,8\n',
  'firm,sales\nShell,380\nBP,240\nTotal,260\nEni,130\n',
  'film,gross\nAlien,104\nHeat,187\nTotal Recall,261\n',
  'layer,n\na,64\nb,64\nc,128\nd,256\ne,512\nf,1024\n',
  'item,cost\nfood,300\ncar,200\nfun,100\ngym,150\nphone,250\nrent,1000\n',
  `n,fib\n${[1, 1, 2, 3, 5, 8, 13, 21, 34, 55, 89, 144, 233].map((n, at) => `f${at},${n}\n`).join('')}`,
])('finds no total in %j', async (content) => {
  expect((await read(content)).rows).toHaveLength(content.split('\n').length - 2);
});

it('finds the sum of any amounts, and no sum without it', async () => {
  const amounts = fc.array(fc.integer({ min: 1000, max: 999_999 }), { minLength: 3, maxLength: 30 });
  const property = fc.asyncProperty(amounts, fc.constantFrom(';', '\t', '|'), async (cents, delimiter) => {
    const line = (key: string, amount: number) => `${key}${delimiter}${(amount / 100).toFixed(2).replace('.', ',')}\n`;
    const table = `shop${delimiter}sales\n${cents.map((amount, at) => line(`S${at}`, amount)).join('')}`;
    const sum = cents.reduce((a, b) => a + b);
    expect((await read(table)).rows).toHaveLength(cents.length);
    await expect(read(table + line('', sum))).rejects.toThrow('row of totals');
  });
  await fc.assert(property, { seed: 1, numRuns: 25 });
});

it('finds a row without a label that sums a third of many columns', async () => {
  const rows = Array.from({ length: 400 }, (_, row) =>
    Array.from({ length: 90 }, (_, at) => 1001 + ((row * 37 + at) % 89)),
  );
  const last = rows[0]!.map((first, at) => (at % 3 ? first : rows.reduce((sum, row) => sum + row[at]!, 0)));
  const lines = [last.map((_, at) => `c${at}`), ...rows, last];
  await expect(read(`${lines.join('\n')}\n`)).rejects.toThrow('f:402 looks like a row of totals');
});
