import { UserError } from '../../errors/user-error.ts';
import type { Chunk, FlatLists } from '../../table/duckdb/chunk.ts';
import { callKernel, type SparseRows, sparseOutput } from '../../table/duckdb/kernel-call.ts';
import { type Column, requireColumn, type Schema, type VectorMeta } from '../../table/schema.ts';
import { type Sql, sql } from '../../table/sql.ts';
import type { Table } from '../../table/table.ts';
import { denseVector } from '../../table/vector.ts';
import { digest } from '../../values/digest.ts';
import { withOutputs } from '../core/estimator.ts';
import {
  declaredSpace,
  type FeatureSpace,
  featureArguments,
  layoutOf,
  namesOf,
  requireFeatures,
  unsizedVectorColumn,
} from '../core/features.ts';
import { param } from '../core/param.ts';
import { requireNumbers } from '../core/predictor.ts';
import { registerBuiltIn } from '../core/registry.ts';
import { blaming } from '../core/stage-error.ts';
import { Transformer } from '../core/transformer.ts';
import { keepRows, nullAsNan } from './invalid-values.ts';
import { denseItems } from './vector-items.ts';

/** One of the vectors to be joined. A sparse one has two arguments, and a dense one has one for each feature. */
interface PartLayout {
  readonly size: number;
  readonly isSparse: boolean;
}

/** A dense feature's values, or a sparse vector's lists, and the position in the result at which they start. */
type Piece = { readonly start: number } & (
  | { readonly numbers: Float64Array }
  | { readonly indices: FlatLists; readonly values: Float64Array }
);

function piecesOf(chunk: Chunk, layouts: readonly PartLayout[]): Piece[] {
  const pieces: Piece[] = [];
  let [start, argument] = [0, 0];
  for (const { size, isSparse } of layouts) {
    if (isSparse) {
      pieces.push({ start, indices: chunk.numberLists(argument++), values: chunk.numberLists(argument++).items });
    } else {
      for (let at = 0; at < size; at++) pieces.push({ start: start + at, numbers: chunk.numbers(argument++) });
    }
    start += size;
  }
  return pieces;
}

function joinRows(pieces: readonly Piece[], rowCount: number): SparseRows {
  const capacity = pieces.reduce((sum, piece) => sum + ('numbers' in piece ? rowCount : piece.values.length), 0);
  const offsets = new Int32Array(rowCount + 1);
  const indices = new Int32Array(capacity);
  const values = new Float64Array(capacity);
  let count = 0;
  for (let row = 0; row < rowCount; row++) {
    for (const piece of pieces) {
      if ('numbers' in piece) {
        if (piece.numbers[row] === 0) continue;
        indices[count] = piece.start;
        values[count++] = piece.numbers[row]!;
        continue;
      }
      for (let entry = piece.indices.offsets[row]!; entry < piece.indices.offsets[row + 1]!; entry++) {
        indices[count] = piece.start + piece.indices.items[entry]!;
        values[count++] = piece.values[entry]!;
      }
    }
    offsets[row + 1] = count;
  }
  return { offsets, indices, values };
}

/** Vectors end to end, as a sparse one. In SQL that takes a lambda for each, which DuckDB is slow to plan and to run. */
function joinSparse(layouts: readonly PartLayout[], args: readonly Sql[]): Sql {
  const run = (chunk: Chunk): SparseRows => joinRows(piecesOf(chunk, layouts), chunk.rowCount);
  return callKernel({ identity: () => digest(['joinSparse', layouts]), output: sparseOutput, run }, args);
}

const params = {
  inputCols: param.columns('input', 'Numbers, booleans and vectors, in the order of the features.'),
  outputCol: param.column('output', 'The output vector. It is sparse if any input is.').default('features'),
  handleInvalid: param
    .choice('For null and NaN: `keep` passes them on as NaN, `skip` drops the row and `error` fails.', [
      'keep',
      'skip',
      'error',
    ])
    .default('keep'),
};

/** One input column's share of the vector. */
interface Part {
  readonly name: string;
  readonly space: FeatureSpace;
  /** An expression for each feature, unless the input is sparse. */
  readonly items?: readonly Sql[];
  /** The items, or the two lists of a sparse input. */
  readonly arguments: readonly Sql[];
  readonly hasMissing: Sql;
}

function densePart(name: string, space: FeatureSpace, numbers: readonly Sql[]): Part {
  const items = numbers.map(nullAsNan);
  return {
    name,
    space,
    items,
    arguments: items,
    hasMissing: sql`(${sql.join(
      items.map((item) => sql`isnan(${item})`),
      sql` OR `,
    )})`,
  };
}

function requireInput(schema: Schema, name: string): Column {
  const { type } = requireColumn(schema, name);
  if (type === 'vector' || type === 'list') return requireFeatures(schema, name);
  return requireNumbers(schema, name, type === 'string' ? 'Encode it first, as with StringIndexer.' : undefined);
}

function partOf(input: Column): Part {
  const { name, type, meta } = input;
  if (type !== 'vector' && type !== 'list') {
    return densePart(name, { size: 1, names: [name], categorical: meta?.labels && [0] }, [sql.id(name)]);
  }
  const space = declaredSpace(input);
  if (!space) throw new UserError(`the size of "${name}" is not known. Cast it to a fixed length, such as DOUBLE[3].`);
  if (layoutOf(input) !== 'sparse') return densePart(name, space, denseItems(input, space.size));
  const [indices, entries] = featureArguments(input) as [Sql, Sql];
  const values = sql`list_transform(${entries}, lambda entry: ${nullAsNan(sql`entry`)})`;
  return { name, space, arguments: [indices, entries], hasMissing: sql`list_contains(${values}, ${Number.NaN})` };
}

// Past this, made-up names for hashed features would outweigh the data.
const MOST_MADE_UP_NAMES = 10_000;

/** The names of all features. A name that two vectors share gets its column's name as a prefix. */
function featureNames(parts: readonly Part[]): string[] | undefined {
  if (parts.every(({ space }) => !space.names)) return undefined;
  if (parts.some(({ space }) => !space.names && space.size > MOST_MADE_UP_NAMES)) return undefined;
  const names = parts.map(({ space, name }) => namesOf(space, name));
  const counts = new Map<string, number>();
  for (const name of names.flat()) counts.set(name, (counts.get(name) ?? 0) + 1);
  return parts.flatMap((part, index) =>
    names[index]!.map((name) => (counts.get(name)! > 1 && name !== part.name ? `${part.name}.${name}` : name)),
  );
}

function assemble(parts: readonly Part[]): { value: Sql; vector: VectorMeta } {
  const starts = [0];
  for (const { space } of parts) starts.push(starts.at(-1)! + space.size);
  const names = featureNames(parts);
  const categorical = parts.flatMap(({ space }, index) => (space.categorical ?? []).map((at) => at + starts[index]!));
  const space = { size: starts.at(-1)!, ...(names && { names }), ...(categorical.length > 0 && { categorical }) };
  if (parts.every(({ items }) => items)) {
    return { value: denseVector(parts.flatMap(({ items }) => items!)), vector: { layout: 'dense', ...space } };
  }
  const layouts = parts.map(({ items, space: { size } }) => ({ size, isSparse: !items }));
  const value = joinSparse(
    layouts,
    parts.flatMap((part) => part.arguments),
  );
  return { value, vector: { layout: 'sparse', ...space } };
}

/** Gathers columns into one vector of named features. */
export class VectorAssembler extends Transformer<typeof params> {
  static {
    registerBuiltIn(VectorAssembler, 'VectorAssembler', params);
  }

  override transformSchema(schema: Schema): Promise<Schema> {
    return blaming(this.stageName, async () => {
      this.checkColumns(schema);
      const inputs = this.params.inputCols.map((name) => requireInput(schema, name));
      if (inputs.every(({ meta }) => !meta?.isUnsized)) return super.transformSchema(schema);
      const layout = inputs.some((input) => layoutOf(input) === 'sparse') ? 'sparse' : 'dense';
      return withOutputs(schema, [unsizedVectorColumn(this.params.outputCol, layout)]);
    });
  }

  protected apply(table: Table, schema: Schema): Table {
    const { inputCols, outputCol, handleInvalid } = this.params;
    const parts = inputCols.map((name) => partOf(requireInput(schema, name)));
    const { value, vector } = assemble(parts);
    const conditions = parts.map(({ name, hasMissing }) => {
      const message = `VectorAssembler: "${name}" holds null or NaN. Fill it with Imputer, or set handleInvalid to "keep".`;
      return sql`CASE WHEN ${hasMissing} THEN ${handleInvalid === 'error' ? sql`error(${message})` : false} ELSE true END`;
    });
    const rows = handleInvalid === 'keep' ? table : keepRows(table, conditions);
    return rows.withColumns([{ name: outputCol, value, meta: { vector } }]);
  }
}
