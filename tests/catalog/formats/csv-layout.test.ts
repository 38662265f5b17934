import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { strToU8, zipSync } from 'fflate';
import iconv from 'iconv-lite';
import { describe, expect, it } from 'vitest';
import { Tokenizer } from '../../../src/catalog/formats/csv/tokenizer.ts';
import { read } from '../sandbox.ts';

const CLEAN = 'id,city,total\n1,Köln,2.5\n2,São Paulo,10.25\n3,Paris,7.0\n';
const ROWS = [
  { id: 1, city: 'Köln', total: 2.5 },
  { id: 2, city: 'São Paulo', total: 10.25 },
  { id: 3, city: 'Paris', total: 7 },
];
/** Enough rows that what follows lies beyond every sample. */
const MANY = `id,name\n${'1,abcdefghijklmnopqrstuvwxyz\n'.repeat(3000)}`;

describe('a file as people save it reads like a clean one', () => {
  it.each(
    Object.entries({
      'a byte-order mark': `\uFEFF${CLEAN}`,
      'UTF-16': Buffer.from(`\uFEFF${CLEAN}`, 'utf16le'),
      'big-endian UTF-16 without a mark': Buffer.from(CLEAN, 'utf16le').swap16(),
      'Windows-1252': Buffer.from(CLEAN, 'latin1'),
      gzip: gzipSync(CLEAN),
      'a zip from macOS': zipSync({ 'd/a.csv': strToU8(CLEAN), '__MACOSX/d/._a.csv': strToU8('x') }),
      'gzipped Windows-1252': gzipSync(Buffer.from(CLEAN, 'latin1')),
      CR: CLEAN.replaceAll('\n', '\r'),
      'mixed line ends': CLEAN.replace('\n', '\r\n').replace('5\n', '5\r'),
      'semicolons and decimal commas': CLEAN.replaceAll(',', ';').replaceAll('.', ','),
      tabs: CLEAN.replaceAll(',', '\t'),
      pipes: CLEAN.replaceAll(',', '|'),
      'aligned spaces':
        ' id  city        total\n  1  Köln          2.5\n  2  São Paulo   10.25\n  3  Paris         7.0\n',
      'single spaces and quotes': 'id city total\n1 Köln 2.5\n2 "São Paulo" 10.25\n3 Paris 7.0\n',
      'a space after the separator': CLEAN.replaceAll(',', ', '),
      'quotes on everything': CLEAN.replace(/[^,\n]+/g, '"$&"'),
      'apostrophes for quotes': CLEAN.replace(/[^,\n]+/g, "'$&'"),
      'a title': `Sales, first quarter, all shops\n\n${CLEAN}`,
      'a title padded with separators': `Sales,,\nExported:,2024-01-01,\n,,\n${CLEAN}`,
      comments: `# made by "a tool\n# a, b, c\n${CLEAN}# the end\n`,
      'a header in a comment': `# ${CLEAN}`,
      "Excel's sep line": `sep=;\n${CLEAN.replaceAll(',', ';')}`,
      'a row of units': CLEAN.replace('\n', '\n,,EUR\n'),
      'blank rows': `\n${CLEAN.replace('2.5\n', '2.5\n\n  \n,,\n')},,\n`,
      'empty trailing columns': CLEAN.replaceAll('\n', ',,\n'),
      'padded names': CLEAN.replace('id,city,', ' id , city,'),
      'a repeated header': CLEAN.replace('3,', 'id,city,total\n3,'),
    }),
  )('with %s', async (_, content) => {
    expect((await read(content)).rows).toEqual(ROWS);
  });
});

describe('encodings', () => {
  it('reads CP932, whose second bytes include the backslash and the pipe', async () => {
    const { rows } = await read(iconv.encode('名前|数\n表ソポ|1\n①髙橋さん|2\n', 'cp932'));
    expect(rows).toEqual([
      { 名前: '表ソポ', 数: 1 },
      { 名前: '①髙橋さん', 数: 2 },
    ]);
  });

  it('does not take Western text that is also valid CP932 for Japanese', async () => {
    const { rows } = await read(Buffer.from('a,b\nZ\xfcrich,1\nit\x92s \xa35,2\n', 'latin1'));
    expect(rows.map(({ a }) => a)).toEqual(['Zürich', 'it’s £5']);
  });

  it('finds a code page by a letter on the last line', async () => {
    const { rows, warnings } = await read(Buffer.from(`${MANY}2,caf\xe9\n`, 'latin1'));
    expect([rows.at(-1).name, warnings]).toEqual(['café', ['guessedEncoding']]);
  });

  it('asks for any other code page', async () => {
    const content = iconv.encode('a,b\nМосква,1\n', 'windows-1251');
    await expect(read(content)).rejects.toThrow('Set encoding');
    expect((await read(content, { encoding: 'windows-1251' })).rows).toEqual([{ a: 'Москва', b: 1 }]);
  });

  it('gives the line of a stray byte in UTF-8', async () => {
    const content = Buffer.concat([Buffer.from('a,b\näöüäöü,1\n'), Buffer.from('\xe9,2\n', 'latin1')]);
    await expect(read(content)).rejects.toThrow('f:3 has bytes that are not utf-8');
  });
});

describe('headers', () => {
  it.each([
    ['5.1,3.5,a\n4.9,3.0,b\n', ['column1', 'column2', 'column3'], 2],
    ['x,y\nx,z\nw,y\n', ['column1', 'column2'], 3],
    ['name,city\nAnn,Rome\nBo,Oslo\n', ['name', 'city'], 2],
    ['country,2019,2020\nFR,1.5,2\nDE,3,4\n', ['country', '2019', '2020'], 2],
    ['a,A,a_2,a\n1,2,3,4\n', ['a', 'A_3', 'a_2', 'a_4'], 1],
    [',a\n0,x\n1,y\n', ['column1', 'a'], 2],
    ['"a","b"\n"1",5,6\n"2",7,8\n', ['column1', 'a', 'b'], 2],
    ['#id,colour\n#1,red\n#2,blue\n', ['#id', 'colour'], 2],
    ['full name\nAnn Lee\nBo Chen\n', ['full name'], 2],
    ['price\n1,5\n2,25\n', ['price'], 2],
    ['a,b,c\n1,,\n2,,\n3,x,y\n', ['a', 'b', 'c'], 3],
    ['a,b\n', ['a', 'b'], 0],
    ['Fine\tpos\nDull\tneg\nGreat\tpos\nSuperb\tpos\n', ['column1', 'column2'], 4],
    ['pos\tFine\nneg\tDull\npos\tGreat\nneg\tPoor\n', ['column1', 'column2'], 4],
    [',x,,y,\nid,2023,2024,2023,2024\nA,1,2,3,4\nB,5,6,7,8\n', ['id', 'x 2023', 'x 2024', 'y 2023', 'y 2024'], 2],
    ['C-1;Ann\nC-2;Bo\nC-3;Cy\n', ['column1', 'column2'], 3],
    ['name,Email\nAnn,Email\nBo,\nCy,Email\n', ['name', 'Email'], 3],
    ['<DATE>,<OPEN>\n20240301,1.5\n', ['<DATE>', '<OPEN>'], 1],
    ['id;Q1;;Q2;\n;n;sum;n;sum\nA;1;2;3;4\nB;5;6;7;8\n', ['id', 'Q1 n', 'Q1 sum', 'Q2 n', 'Q2 sum'], 2],
    ['Report,,\nid,Sales,\n,2023,net\nA,1,2\nB,5,6\n', ['id', 'Sales 2023', 'Sales net'], 2],
    [',x,x,y\n,min,max,min\nid,,,\nA,1,2,3\nB,5,6,7\n', ['id', 'x min', 'x max', 'y min'], 2],
    ['time,temp,temp\ns,C,F\n1,0,32\n2,5,41\n', ['time', 'temp', 'temp_2'], 2],
    [
      `text,spam\n${[...'abcdef'].map((word, at) => `buy ${word},${at % 2 ? 'ham' : 'spam'}\n`).join('')}`,
      ['text', 'spam'],
      6,
    ],
    [`word,tag\n${'word,NN\nthe,DT\n'.repeat(3)}`, ['word', 'tag'], 6],
    ['image1,image2\nimage7,image31\nimage12,image5\n', ['image1', 'image2'], 2],
    ['name,,city,score\nAnn,x,Rome,\nBo,y,Oslo,3\nCy,z,Bern,4\n', ['name', 'column2', 'city', 'score'], 3],
    ['id,name,name,n\nA,Ann,Lee,\nB,Bo,Li,3\nC,Cy,Wu,4\n', ['id', 'name', 'name_2', 'n'], 3],
    [',,v\nx,p,\na,q,1\nb,r,2\n', ['x', 'p', 'v'], 2],
  ])('finds the columns of %j', async (content, names, count) => {
    const { reading, rows } = await read(content);
    expect([reading.schema.map(({ name }) => name), rows.length]).toEqual([names, count]);
  });

  it('quotes a joined name when it joins rows', async () => {
    const { reading } = await read('id,Q1,Q1,note\n,n,sum,note\nA,1,2,x\nB,5,6,y\n');
    expect(reading.warnings[0].message).toContain('such as "Q1 sum"');
  });

  it('warns of a first row that may be names or data', async () => {
    const { reading } = await read('id,Name,,age\n,first,last,\nA,Bo,Li,3\nB,Cy,Wu,4\n');
    expect(reading.warnings).toMatchObject([{ message: expect.stringContaining(':2 is taken for data') }]);
  });

  it('keeps real names of any kind', async () => {
    const { rows } = await read('a.b,a_b,a b,年齢,"size [m,cm]","it\'s ""x"""\n1,2,3,4,東京:1,6\n');
    expect(rows).toEqual([{ 'a.b': 1, a_b: 2, 'a b': 3, 年齢: 4, 'size [m,cm]': '東京:1', 'it\'s "x"': 6 }]);
  });

  it('follows options instead of guessing', async () => {
    const { rows, warnings } = await read('a,b\nx:y\n!no\nz:w\nend\n', {
      skipRows: 1,
      skipFooter: 1,
      comment: '!',
      delimiter: ':',
      columnNames: ['p', 'q'],
    });
    expect(rows).toEqual([
      { p: 'x', q: 'y' },
      { p: 'z', q: 'w' },
    ]);
    expect(warnings).toEqual(['skippedLines']);
  });

  it('reads thousands of columns, each with its own type', async () => {
    const line = (cell) => `${Array.from({ length: 1200 }, (_, index) => cell(index)).join()}\n`;
    const last = line((index) => ({ 70: '2021-02-30', 1100: 1.5 })[index] ?? index);
    const { rows } = await read(
      line((index) => `c${index}`) + line((index) => (index === 70 ? '2021-02-03' : 1)) + last,
    );
    expect(rows[1]).toMatchObject({ c69: 69, c70: '2021-02-30', c1100: 1.5, c1199: 1199 });
  });

  it('keeps an unnamed column whose first value comes late', async () => {
    const { rows } = await read(`${MANY.replaceAll('\n', ',\n')}2,b,late\n`);
    expect(rows.at(-1)).toEqual({ id: 2, name: 'b', column3: 'late' });
  });
});

describe('quotes', () => {
  it('takes them for plain text in a TSV', async () => {
    const { rows } = await read('id\ttext\n1\t"Hi" she said\n2\t5" nail\n');
    expect(rows.map(({ text }) => text)).toEqual(['"Hi" she said', '5" nail']);
  });

  it('does not let two stray ones in a TSV swallow the rows between', async () => {
    const { rows } = await read(`${MANY.replaceAll(',', '\t')}2\t"open\n3\tplain\n4\t12"\n`);
    expect(rows.slice(-3).map(({ name }) => name)).toEqual(['"open', 'plain', '12"']);
  });

  it('honours them in a TSV that quotes a line break', async () => {
    expect((await read('id\ttext\n1\t"a\nb"\n2\tc\n')).rows[0].text).toBe('a\nb');
  });

  it('reads a backslash before one', async () => {
    expect((await read('id,text\n1,"say \\"hi\\", ok"\n')).rows[0].text).toBe('say "hi", ok');
  });

  it('tells an empty text from null, unless everything is quoted', async () => {
    expect((await read('a,b\nx,""\ny,\nz,w\n')).rows.map(({ b }) => b)).toEqual(['', null, 'w']);
    expect((await read('"a","b"\n"x",""\n"z","w"\n')).rows.map(({ b }) => b)).toEqual([null, 'w']);
  });
});

describe('no row is lost in silence', () => {
  it.each([
    ['a,b\n1,2\n3,4,5\n6,7\n', 'f:3 is broken: it has 3 cells, but the table has 2 columns'],
    ['a,b\n1,2,3\n4,5,6\n7,8,9\n', 'f:2 is broken'],
    ['a,b,c\n1,2\n3,4,5\n6,7,8\n', 'f:2 is broken: it has 2 cells'],
    ['a,b\n1,"x\ny"\n3\n', 'f:4 is broken: it has 1 cell'],
    ['a,b\n1,x\n2,"open\n3,y\n', 'f:3 is broken: a quote is never closed'],
    [`${MANY}2,b,c\n`, 'f:3002 is broken'],
    [`${MANY}2,"cut sh`, 'f:3002 is broken'],
    [`${MANY}Total,9\n`, 'f:3002 looks like a row of totals'],
    [gzipSync(MANY).subarray(0, -20), 'cut short'],
    [Buffer.from(zipSync({ a: strToU8(CLEAN) }, { level: 0 })).fill('9', 45, 46), 'fails its checksum'],
    ['<table><tr><td>id</td></tr>\n</table>\n', 'an HTML or XML page'],
    ['<div class="x">\n<TABLE border=1>\n<TR><TD>id', 'an HTML or XML page'],
  ])('refuses broken file %#', async (content, message) => {
    await expect(read(content)).rejects.toThrow(message);
  });

  it('pads short rows when asked', async () => {
    expect((await read('a,b\n1,2\n3\n', { padShortRows: true })).rows[1]).toEqual({ a: 3, b: null });
  });

  it('reports blank rows, or keeps them', async () => {
    const skipped = await read(`${MANY},\n2,b\n`);
    expect([skipped.rows.length, skipped.reading.warnings[0].message]).toEqual([
      3001,
      expect.stringContaining('line 3002'),
    ]);
    expect((await read('a\n1\n\n2\n', { keepBlankRows: true })).rows).toEqual([{ a: 1 }, { a: null }, { a: 2 }]);
  });
});

it('splits records the same way wherever the text is cut into pieces', () => {
  const cell = fc.string({ unit: fc.constantFrom('a', ' ', ',', '"', '\n', '\r', 'é'), minLength: 1, maxLength: 5 });
  const records = fc.array(fc.array(cell, { minLength: 1, maxLength: 4 }), { minLength: 1, maxLength: 6 });
  const quote = (text) => (/[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text);
  const property = fc.property(records, fc.constantFrom('\n', '\r\n', '\r'), fc.nat(), (rows, end, cut) => {
    const text = rows.map((cells) => cells.map(quote).join() + end).join('');
    const tokenizer = new Tokenizer({ delimiter: ',', quote: '"', backslash: false, padded: false }, 'f');
    const at = cut % text.length;
    const found = [...tokenizer.push(text.slice(0, at), false), ...tokenizer.push(text.slice(at), true)];
    expect(found.map(({ cells }) => cells)).toEqual(rows);
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});
