import { z } from 'zod';
import { refuseUnknown } from '../../errors/options.ts';
import { UserError, unknownName } from '../../errors/user-error.ts';
import { type FileFormat, FORMATS } from '../formats/formats.ts';

const name = z.string({ error: 'must be a text; put it in quotes' }).min(1, 'must not be empty');
const listOf = <T extends z.ZodType>(item: T) =>
  z.preprocess((value) => (Array.isArray(value) ? value : [value]), z.array(item));
const flag = z.boolean({ error: 'must be true or false' });
const count = z.int({ error: 'must be a whole number' }).min(0, 'must not be negative');
const scalar = z.union([z.string(), z.number(), z.boolean()], { error: 'must be a text, a number or a boolean' });
const forAllOrByColumn = <T extends z.ZodType>(item: T, what: string) =>
  z.union([item, z.record(z.string(), item)], { error: `must be ${what}, or a map from columns to that` });

export const fileOptions = z
  .object({
    columns: listOf(name),
    flatten: z.union([flag, listOf(name)], { error: 'must be true or a list of columns' }),
    encoding: name,
    delimiter: z
      .string()
      .transform((text) => (text === String.raw`\t` ? '\t' : text))
      .refine((text) => /^[^\r\n"]{1,4}$/.test(text), 'must be 1 to 4 characters, without a quote or a line end'),
    quote: z.string().max(1, 'must be one character, or "" for none'),
    comment: name,
    header: flag,
    columnNames: listOf(name),
    skipRows: count,
    skipFooter: count,
    skipTotals: flag,
    padShortRows: flag,
    keepBlankRows: flag,
    decimal: forAllOrByColumn(z.enum(['.', ',']), '"." or ","'),
    dayFirst: flag,
    dateFormat: forAllOrByColumn(z.string().includes('%', 'must be a format such as "%d/%m/%Y"'), 'a format'),
    centuryStart: forAllOrByColumn(z.int().min(100).max(9900), 'a year such as 1930'),
    nullValues: listOf(scalar.transform(String)),
    sheet: z.union([name, count], { error: "must be a sheet's name, or its position from 0" }),
    records: name,
    compression: z.enum(['snappy', 'zstd', 'gzip', 'uncompressed']),
  })
  .partial();

export type FileOptions = z.infer<typeof fileOptions>;

export const postgresOptions = z
  .object({
    url: z.string({ error: 'must be given, such as "${env:DATABASE_URL}"' }),
    table: name.optional(),
    dbSchema: name.optional(),
    query: name.optional(),
    params: z.array(z.json(), { error: 'must be a list: the values of $1, $2 and so on' }).optional(),
    mode: z.enum(['replace', 'append', 'create']).optional(),
  })
  .refine(({ table, query }) => (table === undefined) !== (query === undefined), 'give either table or query.')
  .refine(({ query, params }) => query !== undefined || !params, 'params would be ignored without a query.')
  .refine(({ table, mode, dbSchema }) => table !== undefined || !(mode ?? dbSchema), 'mode and dbSchema need a table.');

export type PostgresOptions = z.infer<typeof postgresOptions>;

const bound = z.union([z.number(), z.string()], { error: 'must be a number or a date' }).optional();
const checks = z
  .strictObject({
    minRows: count,
    notNull: listOf(name),
    unique: listOf(listOf(name)),
    range: z.record(
      z.string(),
      z
        .strictObject({ min: bound, max: bound }, { error: 'must look like { min: 0, max: 120 }' })
        .refine(({ min, max }) => (min ?? max) !== undefined, 'needs min, max or both'),
    ),
    allowed: z.record(z.string(), z.array(scalar, { error: 'must be a list' }).min(1, 'must not be empty')),
  })
  .partial();

const declaredType = z
  .string()
  .toLowerCase()
  .regex(
    /^(boolean|integer|double|string|date|timestamp|time|binary|list|struct|decimal\(\d\d?, ?\d\d?\))$/,
    'must be boolean, integer, double, decimal(p,s), string, date, timestamp, time, binary, list or struct',
  );
export const contract = z.object({ schema: z.record(z.string(), declaredType), checks }).partial();

export type Checks = z.infer<typeof checks>;
export type Contract = z.infer<typeof contract>;

const COMMON_OPTIONS = ['type', 'schema', 'checks'];

function parse<T>(shape: z.ZodType<T>, given: unknown): T {
  const { data, error } = shape.safeParse(given);
  if (!error) return data;
  const issue = error.issues[0]!;
  if (issue.code === 'unrecognized_keys' && issue.path.length === 1) {
    throw unknownName('check', issue.keys[0]!, Object.keys(checks.shape));
  }
  const reason = issue.message.replace(/^Invalid \w+: expected/, 'must be');
  throw new UserError(issue.path.length > 0 ? `${issue.path.join('.')} ${reason}.` : reason);
}

/** Refuses the options that another format has, but that would do nothing for this one. */
export function refuseIgnored(given: object, format: FileFormat): void {
  const used = FORMATS[format].options;
  const ignored = Object.keys(given).find((key) => Object.hasOwn(fileOptions.shape, key) && !used.includes(key));
  if (ignored !== undefined) throw new UserError(`${ignored} would be ignored for ${format} files. Remove it.`);
}

export function parseFileOptions(given: object, format: FileFormat | undefined): FileOptions {
  if (format) refuseIgnored(given, format);
  refuseUnknown(given, [
    'filepath',
    ...(format ? FORMATS[format].options : Object.keys(fileOptions.shape)),
    ...COMMON_OPTIONS,
  ]);
  return parse(fileOptions, given);
}

export function parsePostgresOptions(given: object): PostgresOptions {
  refuseUnknown(given, [...Object.keys(postgresOptions.shape), ...COMMON_OPTIONS]);
  return parse(postgresOptions, given);
}

export function parseContract(given: object): Contract {
  return parse(contract, given);
}

/** The value of an option that is given for all columns or by column. */
export function optionFor<T extends string | number = string>(
  option: NoInfer<T> | Readonly<Record<string, NoInfer<T>>> | undefined,
  column: string,
): T | undefined {
  if (typeof option !== 'object') return option;
  return Object.hasOwn(option, column) ? option[column] : undefined;
}
