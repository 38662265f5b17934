import { UserError, unknownName } from '../../errors/user-error.ts';
import { type Column, column, columnNames } from '../../table/schema.ts';
import { rawSql, sql } from '../../table/sql.ts';
import { Table } from '../../table/table.ts';
import { isOfDeclaredType, sqlTypeOfDeclared } from '../contract/declared-schema.ts';
import type { FileEntry } from '../entry/entry.ts';
import { optionFor } from '../entry/options.ts';
import { FalseAssumption, type Inspection } from '../formats/format.ts';
import type { ChosenColumn } from './choose-columns.ts';
import type { Field, InferredSchema } from './inferred-schema.ts';
import { valueAt } from './open-files.ts';
import { type FormattedColumn, reviewFormats } from './review-formats.ts';
import { explainText } from './values/explain-text.ts';
import { findFormats, sampleSize, type TextRows } from './values/find-formats.ts';
import { guessFormats, kindOf, textFormat } from './values/guess-formats.ts';
import { groupsOf, unlessNull, whereAnyRow } from './values/many-columns.ts';
import { type PointIsDecimal, resolveFormat } from './values/resolve-format.ts';
import type { Demand, ValueFormat } from './values/value-format.ts';

export interface Typing {
  readonly entry: FileEntry;
  readonly like: InferredSchema | undefined;
  readonly table: Table;
  /** The same rows, from a scan that checks what the layouts assume. */
  readonly checked: Table | undefined;
  readonly point: PointIsDecimal;
  isSavedAsText(name: string): boolean;
  readonly warn: Inspection['warn'];
  /** The first rows of these columns, where the file's reader has them at hand. */
  firstTexts(names: readonly string[], count: number): Promise<TextRows | undefined>;
  /** The file and line of a value. */
  locate(column: string, value: string): Promise<string>;
}

interface Plan extends ChosenColumn {
  readonly demand: Demand;
  readonly before: ValueFormat | undefined;
  /** The column is parsed from text. */
  readonly isText: boolean;
}

type Trained = ReadonlyMap<string, { readonly sqlType: string; readonly format: ValueFormat | undefined }>;

function planColumn(chosen: ChosenColumn, { options, contract }: FileEntry, trained: Trained): Plan {
  const { name, infer } = chosen;
  const declared = optionFor(contract.schema, name);
  const known = trained.get(name);
  const before = known?.format;
  const meets = (sqlType: string): boolean => !declared || isOfDeclaredType(column(name, sqlType), declared);
  const fromDeclaration = declared && (infer || !meets(chosen.sqlType)) ? sqlTypeOfDeclared(declared) : undefined;
  const sqlType = known && meets(known.sqlType) ? known.sqlType : fromDeclaration;
  const demand: Demand = {
    sqlType,
    decimal: optionFor<'.' | ','>(options.decimal, name),
    dayFirst: options.dayFirst ?? (before?.kind === 'date' ? before.dayFirst : undefined),
    centuryStart: optionFor<number>(options.centuryStart, name),
    dateFormat: typeof options.dateFormat === 'object' ? optionFor(options.dateFormat, name) : undefined,
    usualDateFormat: typeof options.dateFormat === 'string' ? options.dateFormat : undefined,
    nullValues: options.nullValues,
    keepsNaN: declared === 'double',
    mayHaveZone: declared === 'timestamp' && !known,
    onlyDates: infer === 'dates',
  };
  const isText = chosen.sqlType === 'VARCHAR' && (infer !== undefined || (sqlType ?? 'VARCHAR') !== 'VARCHAR');
  return { ...chosen, demand, before, isText };
}

function refuseUnknownColumns({ entry, like }: Typing, names: readonly string[]): void {
  for (const option of ['decimal', 'dateFormat', 'centuryStart'] as const) {
    const given = entry.options[option];
    const unknown = Object.keys(typeof given === 'object' ? given : {}).find((name) => !names.includes(name));
    if (unknown !== undefined && !like) throw unknownName(`column in ${option}`, unknown, names);
  }
}

async function wrongType({ name, demand }: Plan, value: string, { entry, locate }: Typing): Promise<UserError> {
  const declared = optionFor(entry.contract.schema, name);
  const format = demand.dateFormat && `a date like ${demand.dateFormat}`;
  const order = demand.dayFirst === undefined || kindOf(value) !== 'date' ? '' : ` with dayFirst: ${demand.dayFirst}`;
  const wanted = format ?? declared ?? `${column(name, demand.sqlType!).type}${order}, as it was in training`;
  return new UserError(
    `column ${JSON.stringify(name)} must be ${wanted}, but ${await locate(name, value)} has ` +
      `${JSON.stringify(value.slice(0, 80))}. Mend it, list it in nullValues, or declare another type in schema.`,
  );
}

async function formatsOfColumns(plans: readonly Plan[], typing: Typing): Promise<Map<string, ValueFormat | undefined>> {
  const open = plans.filter(({ isText, demand }) => isText && demand.sqlType !== 'VARCHAR');
  const texts = open.map(({ path, demand }) => ({ text: valueAt(path), demand }));
  const sample = await typing.firstTexts(columnNames(open), sampleSize(open.length));
  const findings = await findFormats(typing.table, texts, typing.checked, sample).catch((error: unknown) => {
    throw typing.checked ? new FalseAssumption() : error;
  });
  const columns = findings.map((finding, index) => ({ ...finding, ...open[index]!, ...texts[index]! }));
  // Columns that are written alike are the same evidence.
  const evidence = groupsOf(columns, ({ candidates, before }) => [candidates, before]).map(([first]) => first!);
  const formatted: FormattedColumn[] = [];
  for (const found of columns) {
    const { demand, seen } = found;
    const [first, second] = found.candidates;
    const format = second ? resolveFormat(found, evidence, typing.point) : first?.kind === 'empty' ? undefined : first;
    formatted.push({ ...found, format });
    if (format) continue;
    if (demand.sqlType ?? demand.dateFormat) {
      const fitsNone = (value: string): boolean => guessFormats(new Set([value]), demand).length === 0;
      throw await wrongType(found, seen.find(fitsNone) ?? found.misfit ?? seen[0]!, typing);
    }
    const reason = explainText(found, found.infer === 'dates');
    if (reason) typing.warn('mixedColumn', `column ${JSON.stringify(found.name)} ${reason}`);
  }
  const integers = plans
    .filter(({ sqlType }) => sqlType === 'BIGINT')
    .map(({ name, path }) => ({ name, year: valueAt(path), isDate: false }));
  return reviewFormats(formatted, { ...typing, integers });
}

/** SQL for whether the cast of a typed column to the type that is demanded changes its value. */
function isChangedByCast({ path, sqlType, demand }: Plan): string {
  const [value, target] = [valueAt(path), demand.sqlType!];
  const cast = `TRY_CAST(${value} AS ${target})`;
  const mayRound = ['double', 'string', 'list', 'struct'].includes(column('', target).type);
  const isChanged = mayRound ? `${cast} IS NULL` : `TRY_CAST(${cast} AS ${sqlType}) IS DISTINCT FROM ${value}`;
  return unlessNull(value, `${value} IS NOT NULL AND ${isChanged}`);
}

async function refuseLossyCasts(plans: readonly Plan[], typing: Typing): Promise<void> {
  const casts = plans.filter(({ isText, demand, sqlType }) => !isText && (demand.sqlType ?? sqlType) !== sqlType);
  const [plan] = await whereAnyRow(typing.table, casts, isChangedByCast);
  if (!plan) return;
  const misfits = sql`SELECT ${rawSql(valueAt(plan.path))}::VARCHAR AS misfit FROM ${typing.table} WHERE ${rawSql(isChangedByCast(plan))}`;
  const [row] = await Table.fromSql(misfits).limit(1).toRows();
  throw await wrongType(plan, row!.misfit, typing);
}

/** Gives each column its type: the one from training, else the declared one, else what all its values allow. */
export async function typeColumns(
  chosen: readonly ChosenColumn[],
  typing: Typing,
): Promise<{ schema: Column[]; fields: Field[] }> {
  const { entry, like } = typing;
  refuseUnknownColumns(typing, columnNames(chosen));
  const trained: Trained = new Map(
    like?.schema.map(({ name, sqlType }, index) => [name, { sqlType, format: like.fields[index]?.spelling }]),
  );
  const plans = chosen.map((each) => planColumn(each, entry, trained));
  const candidates = await formatsOfColumns(plans, typing);
  await refuseLossyCasts(plans, typing);
  const [schema, fields]: [Column[], Field[]] = [[], []];
  for (const plan of plans) {
    const { name, path, demand, isText } = plan;
    const format = isText ? (candidates.get(name) ?? textFormat(demand)) : undefined;
    const sqlType = format?.sqlType ?? demand.sqlType ?? plan.sqlType;
    schema.push(column(name, sqlType));
    fields.push(format ? { path, spelling: format } : { path });
  }
  return { schema, fields };
}
