import { zipSync } from 'fflate';
import { expect, it } from 'vitest';
import { read } from '../sandbox.ts';
import { number, row, STYLE, workbook } from './workbook.ts';

it('reads each kind of cell', async () => {
  const texts = '<si><r><t>東</t></r><r><t>京_x000A_&amp;</t></r><rPh><t>トウキョウ</t></rPh></si>';
  const cells = [
    number(44259, STYLE.date),
    number(44259.75, STYLE.date),
    number(7, STYLE.padded),
    number('1.2340000000000002', STYLE.days),
  ];
  const more = [number(0.5, STYLE.time), '<c t="b"><v>1</v></c>', '<c t="s"><v>0</v></c>', '<c><f>1+1</f><v>2</v></c>'];
  const { rows } = await read(workbook({ S: row(...'abcdefgh') + row(...cells, ...more) }, { texts }));
  expect(rows).toEqual([
    {
      a: '2021-03-04',
      b: '2021-03-04T18:00:00',
      c: '007',
      d: 1.2340000000000002,
      e: '12:00:00',
      f: true,
      g: '東京\n&',
      h: 2,
    },
  ]);
});

it('keeps the date of a cell whose style shows only the time, but not of a duration', async () => {
  const cells = [number(45352 + 14.5 / 24, STYLE.time), number(400.5, STYLE.duration)];
  const { rows } = await read(workbook({ S: row('a', 'b') + row(...cells) }));
  expect(rows).toEqual([{ a: '2024-03-01T14:30:00', b: '9612:00:00' }]);
});

it('gives a merged value to every row that it spans, and to no other', async () => {
  const rows = ['north', '<c/>', '<c/>', 'south', '<c/>'].map((region, at) => row(region, number(at * at)));
  const content = workbook({ S: row('region', 'n') + rows.join('') }, { merged: ['A2:A3', 'A5:A6'] });
  expect((await read(content)).rows.map(({ region }) => region)).toEqual(['north', 'north', null, 'south', 'south']);
});

it('joins a header of merged cells', async () => {
  const header = row('shop', number(2023), '<c/>', number(2024)) + row('<c/>', 'units', 'price', 'units', 'price');
  const content = workbook(
    { S: header + row('A', ...[5, 6, 7, 8].map((n) => number(n))) },
    { merged: ['A1:A2', 'B1:C1'] },
  );
  expect((await read(content)).rows).toEqual([
    { shop: 'A', '2023 units': 5, '2023 price': 6, '2024 units': 7, '2024 price': 8 },
  ]);
});

it('reads a number saved as text among numbers', async () => {
  const prices = [number(12.5), '5.00', number(5)].map((price) => row('x', price)).join('');
  const { rows, warnings } = await read(workbook({ S: row('k', 'price') + prices }));
  expect([rows.map(({ price }) => price), warnings]).toEqual([[12.5, 5, 5], []]);
});

it('counts days from 1904 where the workbook does', async () => {
  const content = workbook({ S: row('a') + row(number(1, STYLE.date)) }, { properties: 'date1904="1"' });
  expect((await read(content)).rows).toEqual([{ a: '1904-01-02' }]);
});

it('finds the table below a title, past a sheet of notes', async () => {
  const content = workbook({
    Notes: row('Read me'),
    Data: row('Sales') + row() + row('<c/>', 'a', 'b') + row('<c/>', number(1)) + row('<c/>', number(2), 'x'),
  });
  const { rows, warnings } = await read(content);
  expect(rows).toEqual([
    { a: 1, b: null },
    { a: 2, b: 'x' },
  ]);
  expect(warnings).toEqual(['skippedSheets', 'skippedLines']);
  expect((await read(content, { sheet: 0 })).types).toEqual({ 'Read me': 'string' });
  await expect(read(content, { sheet: 'data ' })).rejects.toThrow('Did you mean "Data"?');
});

it('reports errors and formulas that have no result', async () => {
  const lost = '<row><c r="A2" t="e"><v>#REF!</v></c><c r="B2"><f>1+1</f></c><c r="C2"><v>1</v></c></row>';
  const { reading } = await read(workbook({ S: row('a', 'b', 'c') + lost }));
  expect(reading.warnings).toEqual([
    { code: 'lostCells', message: expect.stringContaining('2 in all, the first in A2') },
  ]);
});

it('refuses a damaged workbook, and a zip of something else', async () => {
  await expect(read(workbook({ S: row('a') }).subarray(0, 200))).rejects.toThrow('cut short or damaged');
  await expect(read(zipSync({ 'a.csv': new Uint8Array(1), 'b.csv': new Uint8Array(1) }))).rejects.toThrow(
    'not an xlsx workbook',
  );
});
