import { UserError } from '../../errors/user-error.ts';
import { column, columnNames, findColumn, isNumeric, requireColumn } from '../../table/schema.ts';
import { sql } from '../../table/sql.ts';
import type { Table } from '../../table/table.ts';
import { denseMatrix, type FeatureMatrix, featureColumns } from '../core/features.ts';
import { predictorOf } from '../core/predictor-of.ts';
import type { Stage } from '../core/stage.ts';
import { leafStages } from '../core/stage-list.ts';
import { type Formula, formula, trace } from '../memory/derived.ts';
import { featuresOf, numbersOf, type Reader, type Values } from '../memory/readers.ts';
import { collect, scanColumns } from '../memory/scan.ts';

/** Which of a member's columns an ensemble learns from. `score` is a classifier's raw score. */
export type OutputKind = 'prediction' | 'probability' | 'score';

/** The name of that column. It is the last predictor's, unless a later stage writes one under the usual name. */
export function outputName(member: Stage, kind: OutputKind): string {
  const leaves = leafStages(member);
  const last = leaves.findLast((leaf) => leaf.describePredictor()) ?? leaves.at(-1)!;
  const usual = kind === 'prediction' ? kind : 'probability';
  if (leaves.slice(leaves.indexOf(last) + 1).some((later) => later.mayWrite(usual))) return usual;
  const raw = kind === 'score' && predictorOf(last) ? last.params.rawPredictionCol : undefined;
  return raw ?? last.params[`${usual}Col`] ?? usual;
}

/** A way to compute a column of `size` numbers from a table. */
export interface Output {
  transform(table: Table): Table;
  readonly name: string;
  readonly size: number;
}

/** One number in place of two is the probability of class 1. */
function asMatrix(values: Values, size: number): FeatureMatrix {
  if (!(values instanceof Float64Array)) return values as FeatureMatrix;
  return denseMatrix(size === 1 ? [values] : [values.map((chance) => 1 - chance), values], values.length);
}

async function readerOf(table: Table, name: string, size: number): Promise<Reader> {
  const found = requireColumn(await table.schema(), name);
  const isNumber = isNumeric(found) || found.type === 'boolean';
  const given = isNumber ? Math.min(size, 2) : (found.meta?.vector?.size ?? size);
  if (given !== size)
    throw new UserError(`a member's "${name}" stands for ${given} classes, but the label has ${size}.`);
  return isNumber ? numbersOf(found) : featuresOf(found, size);
}

/** The table with an output as one more column, and its own columns as they were, whatever the stages write over. */
async function withOutput(table: Table, { transform, name }: Output, as: string): Promise<Table> {
  const schema = await table.schema();
  const copyName = (index: number): string => `#${schema.length} was ${index}`;
  const copies = schema.map(({ name }, index) => ({ name: copyName(index), value: sql.id(name) }));
  const output = transform(table.withColumns(copies));
  const after = await output.schema();
  if (!findColumn(after, copyName(0)))
    throw new UserError("a member's stages must keep all their input columns. In an SQLTransformer, use SELECT *.");
  const restored = schema.map(({ name, meta }, index) => ({ name, value: sql.id(copyName(index)), meta }));
  return output
    .withColumns([...restored, { name: as, value: sql.id(name), meta: requireColumn(after, name).meta }])
    .select(...columnNames(schema), as);
}

async function followFormulas(table: Table, { transform, name, size }: Output): Promise<Formula | undefined> {
  const output = transform(table);
  const wanted = [await readerOf(output, name, size)];
  const { base, leaves, compute } = await trace(output, wanted, { readsTexts: true, until: table });
  return base === table ? formula(leaves, (values) => asMatrix(compute(values)[0]!, size)) : undefined;
}

/**
 * A formula that gives the outputs side by side, and the table that it reads. That is the given table, with one more
 * column for each output that takes SQL to compute.
 */
export async function sideBySide(input: Table, outputs: readonly Output[]): Promise<{ table: Table; all: Formula }> {
  let table = input;
  const formulas: Formula[] = [];
  for (const output of outputs) {
    const followed = await followFormulas(input, output);
    const name = `#${(await table.schema()).length} output`;
    if (!followed) table = await withOutput(table, output, name);
    formulas.push(
      followed ?? formula([await readerOf(table, name, output.size)], ([own]) => asMatrix(own, output.size)),
    );
  }
  const all = formula(
    formulas.flatMap(({ inputs }) => inputs),
    (values) => {
      const matrices = formulas.map(({ inputs, compute }) => compute(values.splice(0, inputs.length)) as FeatureMatrix);
      return denseMatrix(matrices.flatMap(featureColumns), matrices[0]!.rowCount);
    },
  );
  return { table, all };
}

/** An output for every row of a table of fixed order, in that order. */
export async function readOutput(input: Table, rowCount: number, output: Output): Promise<Float64Array[]> {
  const followed = await followFormulas(input, output);
  // SQL may reorder the rows, so they carry their positions.
  const numbered = input.withColumn('#position', sql`(row_number() OVER () - 1)::DOUBLE`);
  const { table, all } = followed ? { table: input, all: followed } : await sideBySide(numbered, [output]);
  const position = followed ? [] : [numbersOf(column('#position', 'DOUBLE'))];
  async function* batches(): AsyncGenerator<Float64Array[]> {
    for await (const values of scanColumns(table, [...all.inputs, ...position])) {
      const positions = values.splice(all.inputs.length) as Float64Array[];
      yield [...featureColumns(all.compute(values) as FeatureMatrix), ...positions];
    }
  }
  const columns = await collect(batches());
  const count = columns[0]?.length ?? 0;
  if (count !== rowCount) {
    throw new UserError(
      `a member gives ${count} predictions for ${rowCount} rows. Its stages must keep every row, so filter before the ensemble.`,
    );
  }
  if (followed) return columns;
  const positions = columns.pop()!;
  return columns.map((values) => {
    const ordered = new Float64Array(rowCount);
    for (const [at, row] of positions.entries()) ordered[row] = values[at]!;
    return ordered;
  });
}
