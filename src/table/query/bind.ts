import type { DuckDBConnection } from '@duckdb/node-api';
import { UserError } from '../../errors/user-error.ts';
import { digest } from '../../values/digest.ts';
import { withConnection } from '../duckdb/database.ts';
import { type Column, column, columnNames, foldName, type Schema } from '../schema.ts';
import { type Compiled, compile, lineageOf } from './compile.ts';
import { explainQueryError } from './query-error.ts';
import { emptyScan, type Query, type Relation, resolveRelation, type Scan, type SqlPart } from './relation.ts';
import { boundSchemas, traitsOf, whyUnrepeatable } from './repeatable.ts';
import { isWide } from './used-columns.ts';

const MOST_ANSWERS = 500;
const MANY_COLUMNS = 1000;

const schemas = new WeakMap<Query | Scan, Promise<Schema>>();

/** Checks a relation and finds its columns, without reading a row. */
export async function bind(relation: Relation): Promise<Schema> {
  const step = await resolveRelation(relation);
  if (step.schema) return step.schema;
  if (!schemas.has(step)) schemas.set(step, bindStep(step));
  const schema = await schemas.get(step)!;
  boundSchemas.set(step, schema);
  return schema;
}

/** The step over tables with its inputs' columns and no rows, so that binding it does not plan all that came before. */
async function withEmptyInputs(step: Query | Scan, shown = (schema: Schema) => schema): Promise<Query | Scan> {
  if (step.kind === 'scan') return step;
  // One for each input however often it is named, so that `${orders}.id` means the `${orders}` of the FROM clause.
  const standIns = new Map<Relation, Scan>();
  const parts: SqlPart[] = [];
  for (const part of step.parts) {
    const input = part.kind === 'table' ? await resolveRelation(part.relation) : undefined;
    if (input && !standIns.has(input)) standIns.set(input, emptyScan(shown(await bind(input))));
    parts.push(input ? { kind: 'table', relation: standIns.get(input)! } : part);
  }
  return { ...step, parts };
}

type ColumnTypes = readonly (readonly [name: string, sqlType: string])[];

function askDatabase({ text, describe }: Compiled): Promise<ColumnTypes> {
  return withConnection(async (connection) => {
    const statement = await connection.prepare(`${text} LIMIT 0`);
    // A statement copies all its types to give one, and a result does not.
    const source = statement.columnCount > MANY_COLUMNS ? await statement.run() : statement;
    const names = Array.from({ length: statement.columnCount }, (_, index) => source.columnName(index));
    const types = names.map((name, index) => [name, source.columnType(index).toString()] as const);
    statement.destroySync();
    await refuseRepeatedNames(connection, names, describe);
    return types;
  });
}

// Checking a model, then each fold and each trial, asks about the same queries again and again.
const answers = new Map<string, ColumnTypes>();

async function askOnce(step: Query | Scan, compiled: Compiled): Promise<ColumnTypes> {
  const key = digest(compiled.text);
  const known = answers.get(key);
  // A file may have other columns next time.
  const types =
    known && step.kind === 'query' && !(await whyUnrepeatable([step])) ? known : await askDatabase(compiled);
  if (answers.size >= MOST_ANSWERS) answers.clear();
  answers.set(key, types);
  return types;
}

async function typesOf(step: Query | Scan, shown?: (schema: Schema) => Schema): Promise<ColumnTypes> {
  return askOnce(step, await compile(await lineageOf(await withEmptyInputs(step, shown))));
}

const RUN = '#cairnml run ';
/** The types that DuckDB gives back as they are written. */
const PLAIN_TYPE =
  /^(BOOLEAN|U?(TINYINT|SMALLINT|INTEGER|BIGINT)|FLOAT|DOUBLE|VARCHAR|DATE|TIMESTAMP(_NS| WITH TIME ZONE)?|STRUCT\("#.*)$/;

/**
 * Binds a query with one column in place of each run of input columns that it does not name. Gives nothing where the
 * whole inputs must decide, as they do what an error says.
 */
async function typesByRuns(step: Query): Promise<ColumnTypes | undefined> {
  const { columnUse } = await traitsOf(step);
  if (!columnUse) return undefined;
  const runs = new Map<string, Column[]>();
  const shown = (schema: Schema): Schema => {
    const columns: Column[] = [];
    for (const each of schema) {
      const run = runs.get(columns.at(-1)?.name ?? '');
      if (columnUse.names.has(foldName(each.name)) || !PLAIN_TYPE.test(each.sqlType)) columns.push(each);
      else if (run) run.push(each);
      else {
        columns.push(column(RUN + runs.size, 'BOOLEAN'));
        runs.set(RUN + runs.size, [each]);
      }
    }
    return columns;
  };
  const types = (await typesOf(step, shown).catch(() => undefined))?.flatMap(
    (found) => runs.get(found[0])?.map(({ name, sqlType }) => [name, sqlType] as const) ?? [found],
  );
  const names = new Set(types?.flatMap(([name]) => (name.startsWith(RUN) ? [] : foldName(name))));
  return names.size === types?.length ? types : undefined;
}

async function bindStep(step: Query | Scan): Promise<Schema> {
  const inputs =
    step.kind === 'query' ? step.parts.flatMap((part) => (part.kind === 'table' ? part.relation : [])) : [];
  const inputColumns: Column[] = [];
  for (const input of new Set(inputs)) inputColumns.push(...(await bind(input)));
  const inherited = new Map(inputColumns.toReversed().map((input) => [input.name, input]));
  const types =
    (step.kind === 'query' && isWide(inputColumns) && (await typesByRuns(step))) ||
    (await typesOf(step).catch((error: unknown) => {
      throw explainQueryError(error, columnNames(inputColumns));
    }));
  return types.map(([name, sqlType]) => {
    if (step.kind === 'query' && step.meta?.has(name)) return column(name, sqlType, step.meta.get(name));
    const input = inherited.get(name);
    return input?.sqlType === sqlType ? input : column(name, sqlType);
  });
}

/** DuckDB calls a second `a` `a_1`, so that `select *, a + 1 as a` would silently keep the old values. */
async function refuseRepeatedNames(connection: DuckDBConnection, names: string[], describe: string): Promise<void> {
  const folded = new Set(names.map(foldName));
  if (![...folded].some((name) => folded.has(`${name}_1`))) return;
  const seen = new Set<string>();
  for (const [name] of (await connection.runAndReadAll(describe)).getRows()) {
    if (seen.has(foldName(String(name)))) {
      throw new UserError(
        `the query gives two columns named ${JSON.stringify(name)} (names ignore case). ` +
          'Rename one, join with USING, or write `* REPLACE (… AS name)` or `* EXCLUDE (name)`.',
      );
    }
    seen.add(foldName(String(name)));
  }
}
