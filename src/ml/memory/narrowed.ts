import { callKernel, denseOutput } from '../../table/duckdb/kernel-call.ts';
import { quoteName } from '../../table/literal.ts';
import type { Query } from '../../table/query/relation.ts';
import { columnNames, type Schema } from '../../table/schema.ts';
import { rawSql, type Sql, sql } from '../../table/sql.ts';
import { Table } from '../../table/table.ts';
import { denseItem } from '../../table/vector.ts';
import { featureColumns } from '../core/features.ts';
import { type Derived, derivationOf, formula, sqlOf, trace } from './derived.ts';
import { featuresOf, numbersOf } from './readers.ts';
import { collect, gatherNumbers, isShort, scanColumns } from './scan.ts';

const POSITION = '(row_number() OVER () - 1)::DOUBLE';

/** Whether an expression would give other values for other rows of the table, or after a filter. */
export function isByPosition({ parts }: Sql): boolean {
  return parts.some((part) => part.kind === 'code' && part.text === POSITION);
}

/** A dense vector of each row's numbers, by the row's position in a table of fixed order. */
export function byPosition(columns: readonly Float64Array[], identity?: () => string): Sql {
  return callKernel(
    {
      identity,
      output: denseOutput(columns.length),
      run(chunk) {
        const rows = new Int32Array(chunk.numbers(0));
        return columns.map((column) => gatherNumbers(column, rows));
      },
    },
    [rawSql(POSITION)],
  );
}

function namesIn(values: readonly Sql[], schema: Schema): string[] {
  const quoted = new Set(values.flatMap(({ parts }) => parts.map((part) => part.kind === 'quoted' && part.text)));
  return columnNames(schema).filter((name) => quoted.has(quoteName(name)));
}

/** The `carried` columns of a table, and new ones. */
async function selectWith(table: Table, carried: readonly string[], columns: readonly Derived[]): Promise<Query> {
  const [before, values] = [await table.schema(), columns.map(sqlOf)];
  const input = await narrowed(table, [...carried, ...namesIn(values, before)]);
  const isCarried = new Set(carried);
  const kept = before.filter(({ name }) => isCarried.has(name));
  const items = [
    ...kept.map(({ name }) => sql.id(name)),
    ...columns.map(({ column }, at) => sql`${values[at]} AS ${sql.id(column.name)}`),
  ];
  const { parts } = sql`SELECT ${sql.join(items)} FROM ${input}`;
  return { kind: 'query', parts, schema: [...kept, ...columns.map(({ column }) => column)], rowWise: 'selects' };
}

/** A derived column of numbers, or a dense vector, worked out now from the table's columns in memory. */
async function precomputed(table: Table, { column }: Derived): Promise<Derived> {
  const size = column.meta?.vector?.size;
  async function* batches(): AsyncGenerator<Float64Array[]> {
    for await (const [values] of scanColumns(table, [size ? featuresOf(column, size) : numbersOf(column)]))
      yield 'layout' in values ? featureColumns(values) : [values];
  }
  const columns = await collect(batches());
  const vector = byPosition(Array.from({ length: size ?? 1 }, (_, at) => columns[at] ?? new Float64Array()));
  return { column, value: size ? vector : denseItem(vector, 0) };
}

/**
 * A table with at least these columns, whose query leaves out the derived columns that they do not need. A column that
 * only a formula gives, such as a model's score, is computed in one go with the formulas that lead to it.
 */
export async function narrowed(table: Table, names: readonly string[]): Promise<Table> {
  const derivation = await derivationOf(table);
  if (!derivation) return table;
  const { input, columns } = derivation;
  const own = [...new Set(names)].flatMap((name) => columns.get(name) ?? []);
  const carried = names.filter((name) => !columns.has(name));
  const [first] = own;
  if (!first) return narrowed(input, carried);
  if (own.length > 1 || first.value) return new Table(await selectWith(input, carried, own));
  const { base, leaves, compute } = await trace(input, first.formula!.inputs, { readsTexts: false, carried });
  const fused = formula(leaves, (values) => first.formula!.compute(compute(values)));
  const streamed = await selectWith(base, carried, [{ column: first.column, formula: fused }]);
  if (first.column.meta?.vector?.layout === 'sparse') return new Table(streamed);
  const choose = async (): Promise<Query> =>
    (await isShort(input)) ? selectWith(input, carried, [await precomputed(table, first)]) : streamed;
  let chosen: Promise<Query> | undefined;
  return new Table({ ...streamed, compute: () => (chosen ??= choose()) });
}
