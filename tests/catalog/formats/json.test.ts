import { gzipSync } from 'node:zlib';
import { expect, it } from 'vitest';
import { entryOf, load, project, read } from '../sandbox.ts';

const [ANN, BO] = ['{"id": 9007199254740993, "name": "Änn"}', '{"id": 2, "name": "Bo"}'];

it.each(
  Object.entries({
    'a list': `[${ANN},\n${BO}]`,
    lines: `${ANN}\r\n\r\n${BO}`,
    'gzipped lines': gzipSync(`${ANN}\n${BO}\n`),
    'indented objects in a row': `${ANN}${BO}`.replaceAll(', ', ',\n'),
    'UTF-16': Buffer.from(`\uFEFF[${ANN},${BO}]`, 'utf16le'),
    "an API's answer": `{"count": 2, "result": {"items": [${ANN}, ${BO}]}}`,
    'lists of columns': '{"id": [9007199254740993, 2], "name": ["Änn", "Bo"]}',
    "pandas' default": '{"id": {"0": 9007199254740993, "1": 2}, "name": {"0": "Änn", "1": "Bo"}}',
    "pandas' split": '{"columns": ["id", "name"], "index": [0, 1], "data": [[9007199254740993, "Änn"], [2, "Bo"]]}',
    'rows under a header': '[["id", "name"], [9007199254740993, "Änn"], [2, "Bo"]]',
  }),
)('reads records from %s', async (_, content) => {
  expect((await read(content)).rows).toEqual([
    { id: '9007199254740993', name: 'Änn' },
    { id: 2, name: 'Bo' },
  ]);
});

it('keeps strings as strings, but finds dates, and numbers among stand-ins for null', async () => {
  const { rows, types } = await read(
    '[{"zip": "123", "day": "2021-03-04", "n": 1, "long": 123456789012345678901234}, {"n": "NA", "late": true}]',
  );
  expect(types).toEqual({ zip: 'string', day: 'date', n: 'integer', long: 'string', late: 'boolean' });
  expect(rows[0].long).toBe('123456789012345678901234');
});

it('does not guess the order of day and month', async () => {
  await expect(read('[{"day": "03-04-2021"}]')).rejects.toThrow('ambiguous');
});

it('finds a key and a type on the last line', async () => {
  const { rows } = await read(`${'{"a": 1}\n'.repeat(25_000)}{"a": 1.5, "b": "x"}\n`);
  expect(rows.at(-1)).toEqual({ a: 1.5, b: 'x' });
});

it('keeps nested values, or flattens structs', async () => {
  const content = '[{"user": {"born": "2001-02-03", "home": {"it\'s": 1}}, "tags": ["a"]}]';
  expect((await read(content)).types).toEqual({ user: 'struct', tags: 'list' });
  const flat = await read(content, { flatten: true });
  expect(flat.types).toEqual({ 'user.born': 'date', "user.home.it's": 'integer', tags: 'list' });
  await expect(read(content, { flatten: ['usr'] })).rejects.toThrow('Did you mean "user"?');
});

it('matches files in which a nested column is all null, or that have no records', async () => {
  const projectDir = project({
    'a.jsonl': '{"id": 1, "tags": null}\n',
    'b.jsonl': '{"id": 2, "tags": [5]}\n',
    'c.jsonl': '',
  });
  const { rows } = await load(entryOf({ type: 'jsonl', filepath: '*.jsonl' }, { projectDir }));
  expect(rows).toEqual([
    { id: 1, tags: null },
    { id: 2, tags: [5] },
  ]);
});

it('asks which of two lists holds the records', async () => {
  const content = '{"users": [{"a": 1}], "orders": [{"b": 2}]}';
  await expect(read(content)).rejects.toThrow('"users", "orders". Set records');
  expect((await read(content, { records: 'orders' })).rows).toEqual([{ b: 2 }]);
});

it.each([
  ['{"a": 1}\n{"a": 2}\n{"a": }\n', 'f:3 is broken'],
  ['[{"a": 1},\n{"a": 2}', 'f:2 is broken'],
  ['{"a": 1}\n{"a": 2}\n7\n', 'each record must be an object'],
  ['[{"a": 1}, {"A": 2}]', 'differ only in case'],
  ['[{"a": 1, "a": 2}]', 'uplicate key'],
  ['[]', 'has no records'],
])('refuses %j', async (content, message) => {
  await expect(read(content)).rejects.toThrow(message);
});
