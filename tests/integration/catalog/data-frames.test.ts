import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { saveTable } from '../../../src/catalog/index.ts';
import { sql } from '../../../src/table/sql.ts';
import { Table } from '../../../src/table/table.ts';
import { entryOf, load, open, project, read } from '../../catalog/sandbox.ts';
import { pythonWith } from '../../support/python-tools.ts';
import { everyType, query, textsOf } from '../../support/typed-values.ts';
import { describeWith } from './needs.ts';

const python = pythonWith('data-frames', ['pandas==3.1.2', 'polars==2.2.0', 'pyarrow==27.0.0', 'openpyxl==3.1.5']);
// Enough for a column to span several LZ4 blocks.
const ROWS = 20_000;

const MOMENT = "TIMESTAMP '2024-02-28' + to_microseconds(n * 1000000 + 7)";
/** What write-frames.py puts into row `n`. */
const VALUES = {
  x: 'n / 7',
  big: '18446744073709551615 - n',
  flag: 'n % 3 = 0',
  text: "repeat('größe ' || n, n % 3)",
  kind: "'k' || n % 4",
  bytes: "encode(repeat('b', n % 20))",
  price: '(n - 49) * 0.01',
  day: "DATE '2024-02-28' + (n % 400)::INT",
  plain: MOMENT,
  zoned: `timezone('UTC', ${MOMENT})`,
  clock: `(${MOMENT})::TIME`,
  gap: 'to_hours(n - 1500)',
  list: 'range(n % 3)',
  point: "{a: n, b: 'p' || n}",
};

function expected(values, rows) {
  const columns = Object.entries(values).map(([name, value]) => `if(n % 11 = 5, NULL, ${value}) AS ${name}`);
  return query(`SELECT n AS id, ${columns} FROM range(${rows}) t(n)`);
}

/** A digest of each column's texts, each with its row's id. */
function digestsOf(table) {
  return Table.fromSql(sql`SELECT sum(hash(id, COLUMNS(*)::VARCHAR)) FROM ${table}`).toRows();
}

const filesOf = (writers, codecs, extension) =>
  writers.flatMap((writer) => codecs.map((codec) => `${writer}-${codec}.${extension}`));

describeWith('Python', python, "pandas', Polars', pyarrow's and openpyxl's files", () => {
  const projectDir = project();
  const entry = (filepath, options = {}) => entryOf({ filepath, ...options }, { projectDir });
  const bytesOf = (name) => readFileSync(join(projectDir, name));

  beforeAll(() => void execFileSync(python, [join(import.meta.dirname, 'write-frames.py'), projectDir, `${ROWS}`]));

  it.each([
    ...filesOf(['pandas', 'polars', 'polars-stream', 'pyarrow'], ['uncompressed', 'lz4', 'zstd'], 'arrow'),
    ...filesOf(
      ['pandas', 'polars', 'pyarrow-v1', 'pyarrow-v2'],
      ['none', 'snappy', 'gzip', 'brotli', 'lz4', 'zstd'],
      'parquet',
    ),
  ])('reads %s', async (name) => {
    const { table, reading } = await open(entry(name));
    // Parquet has no duration, and holds a count of the writer's unit.
    const values = name.endsWith('parquet') ? { ...VALUES, gap: '(n - 1500) * 3600000000' } : VALUES;
    expect([await digestsOf(table), reading.warnings]).toEqual([await digestsOf(expected(values, ROWS)), []]);
  });

  it.each(['pandas', 'openpyxl', 'openpyxl-streamed'])('reads the workbook of %s', async (writer) => {
    const { table, reading } = await open(entry(`odd/${writer}.xlsx`));
    // A workbook's numbers have 16 digits.
    const rounded = (rows) => textsOf(rows.withColumn('x', sql`round(x, 10)`));
    const { x, flag, kind, day } = VALUES;
    expect([await rounded(table), reading.warnings]).toEqual([
      await rounded(expected({ x, flag, kind, day }, 500)),
      [],
    ]);
  });

  it("reads Arrow's rarer types", async () => {
    const [first, second] = await textsOf((await open(entry('odd/rare.arrow'))).table);
    expect(first).toEqual({
      times: '2024-02-28 00:00:00',
      map: '{a=1}',
      wide: '-0.49',
      half: '1.5',
      pair: '[1, 2]',
      span: '1 month -2 days -00:00:00.000003',
      bin: "{'left': 2, 'right': 8}",
      nothing: null,
    });
    expect(new Set(Object.values(second))).toEqual(new Set([null]));
    await expect(load(entry('odd/list-view.arrow'))).rejects.toThrow('an Arrow type that a table cannot hold');
  });

  it('says what DuckDB would change in a Parquet file', async () => {
    await expect(load(entry('odd/wide.parquet'))).rejects.toThrow(
      'column "wide" of odd/wide.parquet is a decimal of 50',
    );
    expect((await load(entry('odd/wide.parquet', { columns: ['half'] }))).rows[0]).toEqual({ half: 1.5 });
    expect(await load(entry('odd/twins.parquet'))).toMatchObject({
      rows: [{ a: 1, A_1: 2 }],
      warnings: ['repeatedColumns'],
    });
    expect((await load(entry('odd/nanoseconds.parquet'))).warnings).toEqual(['lostNanoseconds']);
  });

  it('combines a part of nothing but nulls, but not durations in two units', async () => {
    expect((await load(entry('odd/day-*'))).rows).toEqual([{ day: null }, { day: '2024-02-28' }]);
    await expect(load(entry('odd/gap-*'))).rejects.toThrow('column "gap" counts milliseconds or nanoseconds by file');
  });

  it('refuses a Parquet page that fails its checksum', async () => {
    const bytes = bytesOf('odd/checked.parquet');
    expect((await read(bytes)).rows).toEqual([{ text: 'needle' }]);
    bytes.write('noodle', bytes.indexOf('needle'));
    await expect(read(bytes)).rejects.toThrow('a page of column "text" fails its checksum');
  });

  it.each(['polars-lz4.arrow', 'polars-stream-zstd.arrow', 'pyarrow-lz4.arrow', 'pandas-zstd.parquet'])(
    'refuses %s when it is cut short',
    async (name) => {
      await expect(read(bytesOf(name).subarray(0, 100_001))).rejects.toThrow('cut short or damaged');
    },
  );

  it("refuses a changed byte in Polars' LZ4", async () => {
    const bytes = bytesOf('polars-lz4.arrow');
    bytes[bytes.indexOf('04224d18', 'hex') + 5000] ^= 1;
    await expect(read(bytes)).rejects.toThrow('cut short or damaged');
  });

  it.each(['parquet', 'arrow'])('writes %s that pandas and Polars read', async (extension) => {
    const save = (name, table) => saveTable(entry(`${name}.${extension}`), table, { idempotencyKey: 'k' });
    await save('every', await everyType());
    const values = `to_hours(-1500) AS gap, 9007199254740993::HUGEINT AS total, ${2n ** 127n - 1n} AS huge,
      TIMETZ '10:00:00+09' AS clock, unnest([[1, 2]::INT[2], NULL]) AS pair, -0.49 AS price`;
    await save('some', query(`SELECT ${values}`));
    const kind = extension === 'arrow' ? ['feather', 'ipc'] : ['parquet', 'parquet'];
    const script = `import pandas, polars
pandas.read_${kind[0]}('every.${extension}', dtype_backend='pyarrow'); polars.read_${kind[1]}('every.${extension}')
print(*pandas.read_${kind[0]}('some.${extension}', dtype_backend='pyarrow').iloc[0], sep='|')
print(*polars.read_${kind[1]}('some.${extension}').row(0), sep='|')`;
    const line = `-1500:00:00|9007199254740993|${2n ** 127n - 1n}|10:00:00+09|[1, 2]|-0.49\n`;
    expect(execFileSync(python, ['-c', script], { cwd: projectDir, encoding: 'utf8' })).toBe(line + line);
  });
});
