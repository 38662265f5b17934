// What is known of each file format without loading its reader.

interface Description {
  /** As an entry's `type`, or as a file's extension. */
  readonly names: readonly string[];
  /** For a binary format: its first bytes, in hex. */
  readonly start?: RegExp;
  readonly options: readonly string[];
  /** Absent for a format that cannot be written. */
  readonly writeOptions?: readonly string[];
}

const VALUE_OPTIONS = ['decimal', 'dayFirst', 'dateFormat', 'centuryStart', 'nullValues'];
const GRID_OPTIONS = ['header', 'columnNames', 'skipRows', 'skipFooter', 'skipTotals', 'keepBlankRows', 'comment'];
const JSON_OPTIONS = ['columns', 'flatten', 'encoding', ...VALUE_OPTIONS];

const DESCRIPTIONS = {
  csv: {
    names: ['csv', 'tsv'],
    options: ['columns', 'encoding', 'delimiter', 'quote', 'padShortRows', ...GRID_OPTIONS, ...VALUE_OPTIONS],
    writeOptions: ['delimiter', 'header', 'decimal', 'encoding', 'keepBlankRows'],
  },
  parquet: {
    names: ['parquet'],
    start: /^50415231[01]/,
    options: ['columns', 'flatten', 'compression'],
    writeOptions: ['compression'],
  },
  json: { names: ['json'], options: [...JSON_OPTIONS, 'records'], writeOptions: [] },
  jsonl: { names: ['jsonl', 'ndjson'], options: JSON_OPTIONS, writeOptions: [] },
  arrow: {
    names: ['arrow', 'feather'],
    start: /^(4152524f573100|ffffffff)/,
    options: ['columns', 'flatten'],
    writeOptions: [],
  },
  xlsx: {
    names: ['xlsx', 'excel'],
    start: /^504b0304/,
    options: ['columns', 'sheet', ...GRID_OPTIONS, ...VALUE_OPTIONS],
  },
};

export type FileFormat = keyof typeof DESCRIPTIONS;
export const FORMATS: Readonly<Record<FileFormat, Description>> = DESCRIPTIONS;
export const FORMAT_NAMES: readonly string[] = Object.values(FORMATS).flatMap(({ names }) => names);

export function findFormat(fits: (description: Description) => boolean | undefined): FileFormat | undefined {
  return (Object.keys(FORMATS) as FileFormat[]).find((format) => fits(FORMATS[format]));
}

export function formatNamed(name: string): FileFormat | undefined {
  return findFormat(({ names }) => names.includes(name.toLowerCase()));
}
