import type { DuckDBConnection } from '@duckdb/node-api';
import { UserError } from '../../errors/user-error.ts';
import { digest } from '../../values/digest.ts';
import { withConnection } from '../duckdb/database.ts';
import { column, columnNames, foldName, type Schema } from '../schema.ts';
import { type Compiled, compile, lineageOf } from './compile.ts';
import { explainQueryError } from './query-error.ts';
import { emptyScan, type Query, type Relation, resolveRelation, type Scan, type SqlPart } from './relation.ts';
import { boundSchemas, whyUnrepeatable } from './repeatable.ts';

const MOST_ANSWERS = 500;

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
async function withEmptyInputs(step: Query | Scan): Promise<Query | Scan> {
  if (step.kind === 'scan') return step;
  // One for each input however often it is named, so that `${orders}.id` means the `${orders}` of the FROM clause.
  const standIns = new Map<Relation, Scan>();
  const parts: SqlPart[] = [];
  for (const part of step.parts) {
    const input = part.kind === 'table' ? await resolveRelation(part.relation) : undefined;
    if (input && !standIns.has(input)) standIns.set(input, emptyScan(await bind(input)));
    parts.push(input ? { kind: 'table', relation: standIns.get(input)! } : part);
  }
  return { ...step, parts };
}

type ColumnTypes = readonly (readonly [name: string, sqlType: string])[];

function askDatabase({ text, describe }: Compiled): Promise<ColumnTypes> {
  return withConnection(async (connection) => {
    const statement = await connection.prepare(text);
    const names = Array.from({ length: statement.columnCount }, (_, index) => statement.columnName(index));
    const types = names.map((name, index) => [name, statement.columnType(index).toString()] as const);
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

async function bindStep(step: Query | Scan): Promise<Schema> {
  const lineage = await lineageOf(await withEmptyInputs(step));
  const inputColumns = lineage.steps.slice(0, -1).flatMap((input) => (input as Scan).schema!);
  const inherited = new Map(inputColumns.toReversed().map((input) => [input.name, input]));
  const types = await askOnce(step, await compile(lineage)).catch((error: unknown) => {
    throw explainQueryError(error, columnNames(inputColumns));
  });
  return types.map(([name, sqlType]) => {
    if (step.kind === 'query' && step.meta?.has(name)) return column(name, sqlType, step.meta.get(name));
    const input = inherited.get(name);
    return column(name, sqlType, input?.sqlType === sqlType ? input.meta : undefined);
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
