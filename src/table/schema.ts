import { UserError, unknownName } from '../errors/user-error.ts';

export type ColumnType =
  | 'boolean'
  | 'integer'
  | 'double'
  | 'decimal'
  | 'string'
  | 'date'
  | 'timestamp'
  | 'time'
  | 'binary'
  | 'list'
  | 'struct'
  | 'vector'
  | 'other';

export interface VectorMeta {
  readonly layout: 'dense' | 'sparse';
  readonly size: number;
  /** One name for each feature. Absent where the positions have no names, as after hashing. */
  readonly names?: readonly string[];
  /** The positions that hold a category's index rather than a quantity. */
  readonly categorical?: readonly number[];
}

/** What ML stages know about a column. It is plain JSON, and is stored with every checkpoint. */
export interface ColumnMeta {
  readonly vector?: VectorMeta;
  /** In a schema that is checked before a fit: a vector whose size only the fit will tell. */
  readonly isUnsized?: boolean;
  /** The column holds indices into these categories. */
  readonly labels?: readonly string[];
  /** The index after the last label stands for every category that the fit never saw. */
  readonly hasUnseen?: boolean;
  /** On a classifier's output: the number that the label holds for each class, where that is not the class's index. */
  readonly classValues?: readonly number[];
  /** On a classifier's output: the positive class, where it is not the default one. */
  readonly positiveLabel?: string;
}

export interface Column {
  readonly name: string;
  readonly type: ColumnType;
  /** DuckDB's exact type, such as `DECIMAL(9,2)`. */
  readonly sqlType: string;
  readonly meta?: ColumnMeta;
}

export type Schema = readonly Column[];

const TYPE_PATTERNS: readonly (readonly [RegExp, ColumnType])[] = [
  [/\]$/, 'list'],
  [/^STRUCT\("#/, 'vector'],
  [/^(STRUCT|MAP)\(/, 'struct'],
  [/^BOOLEAN$/, 'boolean'],
  [/^U?(TINYINT|SMALLINT|INTEGER|BIGINT|HUGEINT)$/, 'integer'],
  [/^(DOUBLE|FLOAT)$/, 'double'],
  [/^DECIMAL/, 'decimal'],
  [/^(VARCHAR|UUID|JSON|ENUM\(.*)$/s, 'string'],
  [/^DATE$/, 'date'],
  [/^TIMESTAMP/, 'timestamp'],
  [/^TIME/, 'time'],
  [/^BLOB$/, 'binary'],
];

export function column(name: string, sqlType: string, meta?: ColumnMeta): Column {
  const type = TYPE_PATTERNS.find(([pattern]) => pattern.test(sqlType))?.[1] ?? 'other';
  return meta ? { name, type, sqlType, meta } : { name, type, sqlType };
}

export function columnNames(schema: readonly Pick<Column, 'name'>[]): string[] {
  return schema.map(({ name }) => name);
}

const indexes = new WeakMap<Schema, ReadonlyMap<string, Column>>();

export function findColumn(schema: Schema, name: string): Column | undefined {
  if (indexes.get(schema)?.size !== schema.length)
    indexes.set(schema, new Map(schema.toReversed().map((each) => [each.name, each])));
  return indexes.get(schema)!.get(name);
}

export function requireColumn(schema: Schema, name: string): Column {
  const found = findColumn(schema, name);
  if (!found) throw unknownName('column', name, columnNames(schema));
  return found;
}

export function isNumeric({ type }: Column): boolean {
  return type === 'integer' || type === 'double' || type === 'decimal';
}

/** DuckDB takes `a` and `A` for one name, though not `é` and `É`. */
export function foldName(name: string): string {
  return name.replace(/[A-Z]/g, (letter) => letter.toLowerCase());
}

/** Refuses names that DuckDB would take for one. `what` says whose they are, such as `columns`. */
export function refuseTwins(names: Iterable<string>, what: string): void {
  const seen = new Set<string>();
  for (const name of names) {
    if (seen.has(foldName(name))) {
      throw new UserError(`two ${what} are named ${JSON.stringify(foldName(name))} (names ignore case). Rename one.`);
    }
    seen.add(foldName(name));
  }
}
