import { Matrix, SingularValueDecomposition } from 'ml-matrix';
import { sql } from '../../table/sql.ts';
import { Table } from '../../table/table.ts';
import type { ColumnProfile } from './profile-columns.ts';

const SAMPLE_ROWS = 1000;
const MOST_COLUMNS = 100;
/** With fewer rows than this for each column, a formula may fit by chance. */
const ROWS_PER_COLUMN = 5;
/** The error that rounding may leave, and the least that a term must add, in standard deviations of the label. */
const [ROUNDING, LEAST_WEIGHT] = [0.002, 0.01];

type Series = readonly number[];

function standardised(columns: readonly Series[]): Matrix {
  return new Matrix(columns as number[][]).transpose().center('column').scale('column');
}

/** The columns that a weighted sum needs to give the label exactly, if one does. */
function termsOfSum(label: Series, columns: ReadonlyMap<string, Series>): string[] {
  const isUsable = (values: Series): boolean => values.every(Number.isFinite) && new Set(values).size > 1;
  const usable = [...columns].filter(([, values]) => isUsable(values));
  if (usable.length === 0 || label.length < ROWS_PER_COLUMN * usable.length || !isUsable(label)) return [];
  const [x, y] = [standardised(usable.map(([, values]) => values)), standardised([label])];
  const weights = new SingularValueDecomposition(x).solve(y);
  if (x.mmul(weights).sub(y).standardDeviation() > ROUNDING) return [];
  return usable.flatMap(([name], index) => (Math.abs(weights.get(index, 0)) > LEAST_WEIGHT ? [name] : []));
}

/** The columns from which the label can be computed, as a total from its parts or from a price and a count. */
export async function findFormulaTerms(
  table: Table,
  label: string,
  numbers: readonly ColumnProfile[],
): Promise<string[]> {
  const tried = numbers.filter(({ filled, rows }) => filled > rows / 2).slice(0, MOST_COLUMNS);
  const names = [label, ...tried.map(({ name }) => name)];
  const values = sql.join(names.map((name) => sql`${sql.id(name)}::DOUBLE`));
  const rows = await Table.fromSql(sql`
    SELECT item FROM (SELECT [${values}] AS item FROM ${table.dropNulls(...names)})
    ORDER BY md5(item::VARCHAR) LIMIT ${SAMPLE_ROWS}`).toRows<{ item: number[] }>();
  const termsOn = (scale: (value: number) => number): string[] => {
    const series = names.map((name, index) => [name, rows.map(({ item }) => scale(item[index]!))] as const);
    return termsOfSum(series[0]![1], new Map(series.slice(1)));
  };
  const terms = termsOn(Number);
  // A product is a sum of logarithms.
  return terms.length > 0 ? terms : termsOn(Math.log);
}
