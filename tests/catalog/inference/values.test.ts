import { describe, expect, it } from 'vitest';
import { read } from '../sandbox.ts';

const fileOf = (texts, delimiter = '|') => `k${delimiter}v\n${texts.map((text) => `x${delimiter}${text}\n`).join('')}`;

async function column(texts, options = {}, like?) {
  const { rows, types } = await read(fileOf(texts), options, like);
  return [types.v, rows.map(({ v }) => v)];
}

describe('a column', () => {
  it.each([
    [['1', '', 'NA', 'N/A', 'NULL', '?', ' 2 ', '#DIV/0!'], 'integer', [1, null, null, null, null, null, 2, null]],
    [['1.5', 'NaN', '-inf', '1e3', '.5'], 'double', [1.5, null, '-Infinity', 1000, 0.5]],
    [['1,5', '2.124,30', '-3'], 'double', [1.5, 2124.3, -3]],
    [['1,234.5', '12,34,567'], 'double', [1234.5, 1234567]],
    [['1,234,567', '1,234'], 'integer', [1234567, 1234]],
    [['1\u202f234,5', "1'000"], 'double', [1234.5, 1000]],
    [['$1,200.50', '($3.25)', '4-', '−５'], 'double', [1200.5, -3.25, -4, -5]],
    [['1.234', '2.345'], 'double', [1.234, 2.345]],
    [['9007199254740992', '9007199254740993'], 'integer', ['9007199254740992', '9007199254740993']],
    [['TRUE', 'false', ''], 'boolean', [true, false, null]],
    [['2021-03-04', '2021/3/5', '2021年3月6日'], 'date', ['2021-03-04', '2021-03-05', '2021-03-06']],
    [['03/04/2021', '13/04/2021'], 'date', ['2021-04-03', '2021-04-13']],
    [['3/4/21', '4/13/2021'], 'date', ['2021-03-04', '2021-04-13']],
    [['03.04.2021', 'NA'], 'date', ['2021-04-03', null]],
    [['4 Mar 2021', '05-MAR-21', 'March 6, 2021'], 'date', ['2021-03-04', '2021-03-05', '2021-03-06']],
    [['2021-03-04 05:06:07.5', '2021-03-05'], 'timestamp', ['2021-03-04T05:06:07.5', '2021-03-05T00:00:00']],
    [['3/14/2021 1:05 PM', '3/15/2021 0:30:01.25'], 'timestamp', ['2021-03-14T13:05:00', '2021-03-15T00:30:01.25']],
    [
      ['2021-03-04T09:00+09:00', '2021-03-04T01:00:00Z'],
      'timestamp',
      ['2021-03-04T00:00:00+00:00', '2021-03-04T01:00:00+00:00'],
    ],
  ])('of %j is %s', async (texts, type, values) => {
    expect(await column(texts)).toEqual([type, values]);
  });

  it.each([
    [['007', '07', '7']],
    [['123456789012345678901', '1']],
    [['9007199254740993', '0.5']],
    [['+491701234567', '+33123456789']],
    [['NA', 'EU', 'NULL']],
    [['yes', 'no']],
    [['1.2.10', '1.3.11']],
    [['2021-02-30', '2021-03-01']],
    [['$5', '€5']],
  ])('of %j stays text', async (texts) => {
    expect(await column(texts)).toEqual(['string', texts]);
  });

  it.each([
    ['7', '2.5', 'double', 2.5],
    ['7', '2,5', 'double', 2.5],
    ['7', 'NA', 'integer', null],
    ['7', '007', 'string', '007'],
    ['7', '0x1F', 'string', '0x1F'],
    ['0.5', '1_000', 'string', '1_000'],
    ['', '3', 'integer', 3],
    ['2021-01-01', '2021-01-01 10:00', 'timestamp', '2021-01-01T10:00:00'],
    ['01/02/2021', '01/22/2021', 'date', '2021-01-22'],
  ])('of %j with %j on the last row is %s', async (usual, last, type, value) => {
    const [found, values] = await column([...Array(1100).fill(usual), last]);
    expect([found, values.at(-1)]).toEqual([type, value]);
  });

  it('that one value keeps from being numbers is reported', async () => {
    const { reading } = await read(fileOf(['1', '2', '3', 'about 4']));
    expect(reading.warnings).toEqual([{ code: 'mixedColumn', message: expect.stringContaining('"about 4"') }]);
  });

  it('among hundreds gets its own type', async () => {
    const row = (cell) => `${Array.from({ length: 120 }, (_, index) => cell(index)).join()}\n`;
    const last = row((index) => ({ 70: '1.5', 110: 'x' })[index] ?? 1);
    const { types } = await read(row((index) => `c${index}`) + row(() => 1).repeat(600) + last, {
      columns: Array.from({ length: 115 }, (_, index) => `c${index}`),
    });
    expect(Object.entries(types).filter(([, type]) => type !== 'integer')).toEqual([
      ['c70', 'double'],
      ['c110', 'string'],
    ]);
  });
});

describe('an ambiguous column', () => {
  it('stops, and names itself and the option', async () => {
    await expect(column(['03/04/2021'])).rejects.toThrow(/column "v" is ambiguous: "03\/04\/2021".*dayFirst/);
    await expect(column(['1,234'])).rejects.toThrow(/column "v" is ambiguous.*"1,234".*decimal/);
    await expect(read(fileOf(['1.234'], ';'))).rejects.toThrow(/column "v" is ambiguous/);
  });

  it('is settled by an option', async () => {
    expect(await column(['03/04/2021'], { dayFirst: false })).toEqual(['date', ['2021-03-04']]);
    expect(await column(['21/03/04'], { dateFormat: '%y/%m/%d' })).toEqual(['date', ['2021-03-04']]);
    expect(await column(['20210304'], { dateFormat: { v: '%Y%m%d' } })).toEqual(['date', ['2021-03-04']]);
    expect(await column(['1,234'], { decimal: ',' })).toEqual(['double', [1.234]]);
    expect(await column(['1,234'], { decimal: { v: '.' } })).toEqual(['integer', [1234]]);
  });

  it("is settled by the file's other columns", async () => {
    const { rows } = await read('a;b;c;d\n1.234;0,5;03/04/2021;25/04/2021\n');
    expect(rows).toEqual([{ a: 1234, b: 0.5, c: '2021-04-03', d: '2021-04-25' }]);
  });

  it('warns where the year might come first', async () => {
    expect((await read(fileOf(['21/03/04']))).warnings).toEqual(['twoDigitYear']);
  });
});

describe('a declared type', () => {
  it('decides how text is read', async () => {
    expect(await column(['1', '2'], { schema: { v: 'string' } })).toEqual(['string', ['1', '2']]);
    expect(await column(['007', '3.0'], { schema: { v: 'integer' } })).toEqual(['integer', [7, 3]]);
    expect(await column(['1', 'nan'], { schema: { v: 'double' } })).toEqual(['double', [1, 'NaN']]);
    expect(await column(['1,10'], { schema: { v: 'decimal(9,2)' } })).toEqual(['decimal', [1.1]]);
    expect(await column(['2021-03-04T09:00:00+09'], { schema: { v: 'timestamp' } })).toEqual([
      'timestamp',
      ['2021-03-04T00:00:00+00:00'],
    ]);
    expect(await column(['yes', 'no'], { schema: { v: 'boolean' } })).toEqual(['boolean', [true, false]]);
  });

  it('gives the line of a value that lacks it', async () => {
    const reading = column(['1', '2.5'], { schema: { v: 'integer' } });
    await expect(reading).rejects.toThrow('column "v" must be integer, but f:3 has "2.5"');
  });
});

it('takes nullValues for null in every column', async () => {
  expect((await read('a,b\nNA,-999\nx,1\n', { nullValues: ['NA', -999] })).rows[0]).toEqual({ a: null, b: null });
});

describe('a batch to predict', () => {
  const TRAINING = 'id;price;day;note;n;label\n007;1.000,5;25/03/2021;a;1;yes\n';

  it('gets the types and conventions of training', async () => {
    const { reading } = await read(TRAINING);
    const batch = await read(
      Buffer.from('\uFEFFn\tid\tprice\tday\tnote\n2.0\t12\t1.234\t03/04/2021\t\n', 'utf16le'),
      {},
      reading,
    );
    expect(batch.rows).toEqual([{ n: 2, id: '12', price: 1234, day: '2021-04-03', note: null }]);
    expect(batch.types).toEqual({ n: 'integer', id: 'string', price: 'double', day: 'date', note: 'string' });
  });

  it('keeps them without rows, and in another format', async () => {
    const { reading } = await read(TRAINING);
    expect((await read('price,day\n', {}, reading)).types).toEqual({ price: 'double', day: 'date' });
    const { rows, types } = await read('{"id": 12, "price": 3, "n": null}', {}, reading);
    expect([rows, types]).toEqual([[{ id: '12', price: 3, n: null }], { id: 'string', price: 'double', n: 'integer' }]);
  });

  it('has no header if training had none', async () => {
    const { reading } = await read('a,1\nb,2\n');
    expect((await read('c,3\n', {}, reading)).rows).toEqual([{ column1: 'c', column2: 3 }]);
  });

  it('is refused where a value would change', async () => {
    const { reading } = await read(TRAINING);
    await expect(read('id,n\n1,2.5\n', {}, reading)).rejects.toThrow('must be integer, as it was in training, but f:2');
    await expect(read('[{"n": 2.5}]', {}, reading)).rejects.toThrow('must be integer, as it was in training');
    await expect(read('id,day\n1,04/25/2021\n', {}, reading)).rejects.toThrow('dayFirst: true');
  });
});

describe('a wide file', () => {
  const USUAL = ['1.25', '7', '2020-02-29', 'true'];
  const NAMES = Array.from({ length: 200 }, (_, index) => `c${index}`);

  /** Row 390 lies beyond the rows that the first guess is made from. */
  function wideFile(late: Readonly<Record<string, string>>): string {
    const line = (row: number) => NAMES.map((name, at) => (row === 390 && late[name]) || USUAL[at % 4]).join();
    return `${NAMES}\n${Array.from({ length: 400 }, (_, row) => `${line(row)}\n`).join('')}`;
  }

  it('has each column typed by all its values', async () => {
    const late = { c0: 'NA', c1: '7.5', c2: '2021-02-29', c3: 'yes', c133: '007', c198: '2021-03-01 10:00:00' };
    const { types, rows } = await read(wideFile(late));
    expect(types).toEqual({
      ...Object.fromEntries(NAMES.map((name, at) => [name, ['double', 'integer', 'date', 'boolean'][at % 4]])),
      ...{ c1: 'double', c2: 'string', c3: 'string', c133: 'string', c198: 'timestamp' },
    });
    expect(rows[390]).toMatchObject({ c0: null, c1: 7.5, c133: '007' });
  });

  it('is warned of two texts that become one number', async () => {
    const { reading } = await read(wideFile({ c196: '1.250' }), { decimal: '.' });
    expect(reading.warnings.map(({ message }) => message)).toEqual([expect.stringContaining('"1.25" and "1.250"')]);
  });
});
