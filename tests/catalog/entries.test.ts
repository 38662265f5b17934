import { join } from 'node:path';
import { describe, expect, it, vi } from 'vitest';
import {
  describeService,
  inferenceOptions,
  inspectFiles,
  listFiles,
  loadService,
  openFiles,
  saveTable,
} from '../../src/catalog/index.ts';
import { Table } from '../../src/table/table.ts';
import { entryOf, load, project, read } from './sandbox.ts';

describe('an entry', () => {
  it.each([
    [{ type: 'cvs', filepath: 'a' }, 'unknown type "cvs". Did you mean "csv"?'],
    [{ type: 'csv', filePath: 'a' }, 'Did you mean "filepath"?'],
    [{ type: 'csv' }, 'filepath must be given'],
    [{ type: 'parquet', filepath: 'a', delimiter: ';' }, 'delimiter would be ignored for parquet'],
    [{ type: 'csv', filepath: 'a', skipRows: 'two' }, 'skipRows must be a whole number'],
    [{ type: 'csv', filepath: 'a', checks: { notnull: ['a'] } }, 'Did you mean "notNull"?'],
    [{ type: 'csv', filepath: 'a', schema: { a: 'int8; drop' } }, 'schema.a must be boolean, integer'],
    [{ type: 'csv', filepath: 'a', load_args: { nrows: 5 } }, 'unknown option in load_args "nrows"'],
    [{ type: 'csv', filepath: 'a', save_args: { index: true } }, 'save_args.index has no equal'],
    [{ type: 'csv', filepath: 'a', versioned: true }, '${runDate}'],
    [{ type: 'csv', filepath: 'a', delimiter: ',', load_args: { sep: ';' } }, 'load_args.sep contradicts'],
    [{ type: 'postgres', url: 'u' }, 'either table or query'],
    [{ type: 'postgres', url: 'u', query: 'select ${params.x}' }, 'Write $1 there'],
    [{ type: 'csv', filepath: '${param.x}' }, '${param.x} is unknown'],
  ])('%j is refused', (raw, message) => {
    expect(() => entryOf(raw)).toThrow(message);
  });

  it("takes Kedro's spellings", () => {
    const load_args = { sep: ';', header: 2, dtype: { id: 'str' }, na_values: ['-'] };
    expect(entryOf({ type: 'pandas.CSVDataset', filepath: 'a', load_args, save_args: { index: false } })).toMatchObject(
      {
        type: 'csv',
        options: { delimiter: ';', header: true, skipRows: 2, nullValues: ['-'] },
        contract: { schema: { id: 'string' } },
      },
    );
    expect(entryOf({ type: 'spark.SparkDataSet', filepath: 'a', save_args: { mode: 'overwrite' } }).type).toBe(
      'parquet',
    );
    expect(entryOf({ type: 'pandas.JSONDataset', filepath: 'a', load_args: { lines: true } }).type).toBe('jsonl');
    const sql = entryOf({
      type: 'pandas.SQLTableDataset',
      table_name: 't',
      credentials: { con: 'u' },
      save_args: { if_exists: 'append' },
    });
    expect(sql.options).toEqual({ table: 't', url: 'u', mode: 'append' });
  });

  it('is read the same way wherever its file lies', () => {
    const [here, there] = ['a', 'b'].map((filepath) => inferenceOptions(entryOf({ type: 'csv', filepath })));
    expect(here).toEqual(there);
    expect(here).not.toEqual(inferenceOptions(entryOf({ type: 'csv', filepath: 'a', schema: { a: 'string' } })));
  });
});

describe('a path', () => {
  it("is filled from params, and from runDate in the run's time zone", () => {
    const context = { params: { shop: { id: 7 } }, runDate: new Date('2024-12-31T20:00Z'), timeZone: 'Asia/Tokyo' };
    const { filepath } = entryOf({ filepath: '../${params.shop.id}/${runDate:%Y/%m}/${runDate}${env:X}' }, context);
    expect(filepath).toBe('../7/2025/01/2025-01-01${env:X}');
  });

  it.each([[{ a: '../x', b: '' }], [{ a: '.', b: '.' }], [{ a: 'x\\..', b: '' }]])('cannot climb with %j', (params) => {
    expect(() => entryOf({ filepath: 'data/${params.a}${params.b}/f' }, { params })).toThrow('must not climb');
  });

  it('names a pattern, a folder, or a file whose name looks like a pattern', async () => {
    const projectDir = join(
      project({ '[p]/d (1)/b.csv': '', '[p]/d (1)/a[1].csv': '', '[p]/d (1)/_SUCCESS': '', '[p]/d (1)/.a.crc': '' }),
      '[p]',
    );
    const list = (filepath) => listFiles(entryOf({ filepath }, { projectDir }));
    const both = ['a[1].csv', 'b.csv'].map((name) => join(projectDir, 'd (1)', name));
    expect([await list('d (1)'), await list('* (1)/*.csv'), await list('d (1)/a[1].csv')]).toEqual([
      both,
      both,
      [both[0]],
    ]);
    await expect(list('d (1)/c.csv')).rejects.toThrow(/no file at d \(1\)\/c.csv.*Did you mean "b.csv"/);
    await expect(list('*.parquet')).rejects.toThrow('no file at *.parquet');
  });
});

describe('several files', () => {
  it('are matched by column name, and typed together', async () => {
    const projectDir = project({ '1.csv': 'a,b\n1,03/04/2021\n', '2.csv': 'b;a;c\n25/04/2021;2.5;x\n' });
    const { rows, warnings } = await load(entryOf({ filepath: '*.csv' }, { projectDir }));
    expect(rows).toEqual([
      { a: 1, b: '2021-04-03', c: null },
      { a: 2.5, b: '2021-04-25', c: 'x' },
    ]);
    expect(warnings).toEqual(['missingColumns']);
  });

  it('keep their order and folders, whichever way each is read', async () => {
    const contents = [
      'a,b\n0,x\n',
      'a,b\n0,x\n',
      'Title\na,b\n2,x\n',
      'Title\na,b\n3,x\n',
      '{"a": 4, "b": "x"}',
      '{"a": 5, "b": "x"}',
    ];
    const projectDir = project(Object.fromEntries(contents.map((content, index) => [`d/p=${index}/f`, content])));
    const { rows } = await load(entryOf({ filepath: 'd' }, { projectDir }));
    expect(rows.map(({ a, p }) => `${a}${p}`)).toEqual(['00', '01', '22', '33', '44', '55']);
  });

  it('may share one stored copy, under a name that looks like a pattern', async () => {
    const path = join(project({ 'k=9/[a]': 'a,b\n1,x\n' }), 'k=9/[a]');
    const [entry, files] = [entryOf({ filepath: 'd' }), [1, 2].map((p) => ({ path, origin: `d/p=${p}/f.csv` }))];
    const rows = await openFiles(entry, files, await inspectFiles(entry, files)).toRows();
    expect(rows).toEqual([1, 2].map((p) => ({ a: 1, b: 'x', p })));
  });

  it('get columns from the Hive folders that the path leaves open', async () => {
    const projectDir = project({
      'v=1/year=2020/city=S%C3%A3o/p.csv': 'a,b\n1,2\n',
      'v=1/year=2021/city=__HIVE_DEFAULT_PARTITION__/p.csv': 'a,b\n3,4\n',
    });
    const { rows } = await load(entryOf({ filepath: 'v=1', columns: ['city', 'year', 'a'] }, { projectDir }));
    expect(rows).toEqual([
      { city: 'São', year: 2020, a: 1 },
      { city: null, year: 2021, a: 3 },
    ]);
    expect(Object.keys((await load(entryOf({ filepath: 'v=1/year=2020/*/*' }, { projectDir }))).types)).toEqual([
      'a',
      'b',
      'city',
    ]);
  });
});

it.each([
  ['', {}, 'f is empty'],
  ['<!DOCTYPE html>', {}, 'HTML'],
  ['a,b\n1,2\n', { type: 'parquet' }, 'f is text, not parquet'],
  ['PAR1\x15\x04 and no more', {}, 'cut short or damaged'],
  ['a,b\n1,2\n', { sheet: 'S' }, 'sheet would be ignored for csv'],
])('says what a file %j really is', async (content, options, message) => {
  await expect(read(content, options)).rejects.toThrow(message);
});

it("calls a user's own data set with its options and secrets", async () => {
  vi.stubEnv('CATALOG_TEST_TOKEN', 'sesame');
  const saved = [];
  const api = {
    load: ({ options }) => [options],
    save: async (table, { idempotencyKey }) => void saved.push(idempotencyKey, await table.toRows()),
  };
  const raw = { type: 'api', token: '${env:CATALOG_TEST_TOKEN}', limit: '${params.limit}' };
  const entry = entryOf(raw, { dataSets: { api }, params: { limit: 5 } });
  expect(JSON.stringify(entry)).not.toContain('sesame');
  expect(await (await loadService(entry)).toRows()).toEqual([{ token: 'sesame', limit: 5 }]);
  await saveTable(entry, Table.fromRows([{ a: 1 }]), { idempotencyKey: 'k' });
  expect(saved).toEqual(['k', [{ a: 1 }]]);
});

it("lets a user's own data set see its entry and describe its columns, as PostgreSQL does", async () => {
  const seen = [];
  const columns = [{ name: 'a', type: 'integer', sqlType: 'BIGINT' }];
  const api = {
    forEntry({ options, fill, schema }) {
      seen.push(options, fill(options), schema);
      return { describeColumns: () => columns };
    },
  };
  const raw = { type: 'api', limit: '${params.limit}', schema: { a: 'integer' } };
  const entry = entryOf(raw, { dataSets: { api }, params: { limit: 5 } });
  expect(seen).toEqual([{ limit: '${params.limit}' }, { limit: 5 }, { a: 'integer' }]);
  expect(await describeService(entry)).toEqual(columns);
});
