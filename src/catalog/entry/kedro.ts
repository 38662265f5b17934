import { UserError, unknownName } from '../../errors/user-error.ts';
import { isPlainObject } from '../../values/json.ts';

type Options = Record<string, unknown>;

/** From the value of a Kedro option to the cairnml options that mean the same, or undefined where none do. */
type Translation = (value: unknown) => Options | undefined;

const as =
  (option: string): Translation =>
  (value) => ({ [option]: value });
const oneOf =
  (meanings: Record<string, Options>): Translation =>
  (value) =>
    Object.hasOwn(meanings, String(value)) ? meanings[String(value)] : undefined;
const alwaysSo = (...values: unknown[]): Translation => oneOf(Object.fromEntries(values.map((value) => [value, {}])));

const KEDRO_TYPES: readonly (readonly [RegExp, string])[] = [
  [/^(pandas|polars|dask)\.CSVDataset$/i, 'csv'],
  [/^(pandas|dask)\.ParquetDataset$/i, 'parquet'],
  [/^pandas\.JSONDataset$/i, 'json'],
  [/^pandas\.ExcelDataset$/i, 'xlsx'],
  [/^pandas\.FeatherDataset$/i, 'arrow'],
  [/^pandas\.SQL(Table|Query)Dataset$/i, 'postgres'],
  // SQLAlchemy's name for it.
  [/^postgresql$/, 'postgres'],
];
const TYPES_WITH_FILE_FORMAT = /^(spark\.Spark|pandas\.Generic|polars\.(Eager|Lazy)Polars)Dataset$/i;

const PANDAS_TYPES: readonly (readonly [RegExp, string])[] = [
  [/^(str|object|category)$/, 'string'],
  [/^u?int\d*$/i, 'integer'],
  [/^float\d*$/i, 'double'],
  [/^bool$/, 'boolean'],
];

function declare(dtypes: unknown): Options | undefined {
  if (!isPlainObject(dtypes)) return undefined;
  const ours = (dtype: unknown): unknown => PANDAS_TYPES.find(([name]) => name.test(String(dtype)))?.[1] ?? dtype;
  return { schema: Object.fromEntries(Object.entries(dtypes).map(([column, dtype]) => [column, ours(dtype)])) };
}

const delimiter: Translation = (value) => ({ delimiter: value === String.raw`\s+` ? ' ' : value });

const SHARED_ARGS: Record<string, Translation> = {
  sep: delimiter,
  delimiter,
  separator: delimiter,
  encoding: as('encoding'),
  schema: as('dbSchema'),
  header: (value) =>
    typeof value === 'number' && value > 0
      ? { header: true, skipRows: value }
      : oneOf({
          0: { header: true },
          true: { header: true },
          false: { header: false },
          null: { header: false },
          infer: {},
        })(value),
  lines: oneOf({ true: { type: 'jsonl' }, false: {} }),
  orient: alwaysSo('records'),
};

const LOAD_ARGS: Record<string, Translation> = {
  ...SHARED_ARGS,
  quotechar: as('quote'),
  quote: as('quote'),
  comment: as('comment'),
  names: as('columnNames'),
  skiprows: as('skipRows'),
  skipfooter: as('skipFooter'),
  skip_blank_lines: oneOf({ true: {}, false: { keepBlankRows: true } }),
  usecols: as('columns'),
  columns: as('columns'),
  dtype: declare,
  decimal: as('decimal'),
  thousands: oneOf({ ',': { decimal: '.' }, '.': { decimal: ',' } }),
  dayfirst: as('dayFirst'),
  date_format: as('dateFormat'),
  parse_dates: (columns) =>
    Array.isArray(columns) ? declare(Object.fromEntries(columns.map((column) => [column, 'timestamp']))) : undefined,
  na_values: as('nullValues'),
  nullValue: as('nullValues'),
  sheet_name: as('sheet'),
  params: as('params'),
  compression: alwaysSo('gzip', 'infer'),
  engine: alwaysSo('openpyxl', 'pyarrow', 'c', 'python'),
  index_col: alwaysSo(false, null),
  inferSchema: alwaysSo(true),
  low_memory: alwaysSo(false),
  mergeSchema: alwaysSo(true),
  multiLine: alwaysSo(true),
  skipinitialspace: alwaysSo(true),
};

const SAVE_ARGS: Record<string, Translation> = {
  ...SHARED_ARGS,
  index: alwaysSo(false),
  compression: as('compression'),
  mode: alwaysSo('overwrite', 'w'),
  if_exists: oneOf({ replace: { mode: 'replace' }, append: { mode: 'append' }, fail: { mode: 'create' } }),
};

const TOP_LEVEL: Record<string, Translation> = {
  table_name: as('table'),
  sql: as('query'),
  credentials: (value) =>
    isPlainObject(value) && Object.keys(value).join() === 'con' ? { url: value.con } : undefined,
  versioned: alwaysSo(false),
  // Kedro keeps these as notes for people too.
  metadata: () => ({}),
  layer: () => ({}),
};

const ADVICE: Record<string, string> = {
  credentials: 'Write url: "${env:DATABASE_URL}" instead.',
  versioned: 'For a file from each run, put ${runDate} in filepath.',
};

function withOurType(entry: Options): Options {
  const type = String(entry.type).replace(/^kedro(_datasets|\.extras\.datasets)\./, '');
  if (!TYPES_WITH_FILE_FORMAT.test(type)) {
    const ours = KEDRO_TYPES.find(([name]) => name.test(type))?.[1];
    return ours ? { ...entry, type: ours } : entry;
  }
  const { file_format: format = 'parquet', ...rest } = entry;
  // Spark's JSON is a record on each line.
  return { ...rest, type: format === 'json' && /^spark/i.test(type) ? 'jsonl' : format };
}

function merge(options: Options, additions: Options, source: string): void {
  for (const [key, value] of Object.entries(additions)) {
    const known = options[key];
    if (isPlainObject(known) && isPlainObject(value)) options[key] = { ...value, ...known };
    else if (known === undefined || known === value || (key === 'type' && known === 'json')) options[key] = value;
    else throw new UserError(`${source} contradicts another setting of ${key}. Keep one of them.`);
  }
}

/** Translates Kedro's type and option names to cairnml's. An option without an equivalent is refused. */
export function fromKedro(entry: Options): Options {
  const { load_args = {}, save_args = {}, ...rest } = withOurType(entry);
  const isKedros = ([key]: [string, unknown]): boolean => Object.hasOwn(TOP_LEVEL, key);
  const options = Object.fromEntries(Object.entries(rest).filter((option) => !isKedros(option)));
  const groups = [
    ['', Object.fromEntries(Object.entries(rest).filter(isKedros)), TOP_LEVEL],
    ['load_args', load_args, LOAD_ARGS],
    ['save_args', save_args, SAVE_ARGS],
  ] as const;
  for (const [group, args, translations] of groups) {
    if (!isPlainObject(args)) throw new UserError(`${group} must be a map of options.`);
    for (const [key, value] of Object.entries(args)) {
      if (!Object.hasOwn(translations, key)) throw unknownName(`option in ${group}`, key, Object.keys(translations));
      const source = group ? `${group}.${key}` : key;
      const ours = translations[key]!(value);
      if (!ours) throw new UserError(`this value of ${source} has no equal in cairnml. ${ADVICE[key] ?? 'Remove it.'}`);
      merge(options, ours, source);
    }
  }
  return options;
}
