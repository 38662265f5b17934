import { UserError } from '../../errors/user-error.ts';
import { type Column, requireColumn, type Schema, type VectorMeta } from '../../table/schema.ts';
import { type Sql, sql } from '../../table/sql.ts';
import type { Table } from '../../table/table.ts';
import { denseVector, vectorColumn } from '../../table/vector.ts';
import { digest } from '../../values/digest.ts';
import type { FeatureMatrix, SparseMatrix } from '../core/features.ts';
import {
  declaredSpace,
  denseMatrix,
  type FeatureSpace,
  featureArguments,
  featureColumns,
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
import type { Derived } from '../memory/derived.ts';
import { derive, formula, withOutputs } from '../memory/derived.ts';
import type { Reader } from '../memory/readers.ts';
import { featuresOf, numbersOf } from '../memory/readers.ts';
import { keepRows, nullAsNan } from './invalid-values.ts';
import { denseItems } from './vector-items.ts';

/** Vectors end to end, as a sparse one. */
function joinSparse(parts: readonly FeatureMatrix[], size: number): SparseMatrix {
  const { rowCount } = parts[0]!;
  const capacity = parts.reduce((sum, { values }) => sum + values.length, 0);
  const [offsets, indices, values] = [
    new Int32Array(rowCount + 1),
    new Int32Array(capacity),
    new Float64Array(capacity),
  ];
  let count = 0;
  for (let row = 0; row < rowCount; row++) {
    let start = 0;
    for (const part of parts) {
      if (part.layout === 'sparse') {
        for (let entry = part.offsets[row]!; entry < part.offsets[row + 1]!; entry++) {
          indices[count] = start + part.indices[entry]!;
          values[count++] = part.values[entry]!;
        }
      } else {
        for (let feature = 0; feature < part.size; feature++) {
          indices[count] = start + feature;
          values[count] = part.values[feature * rowCount + row]!;
          if (values[count] !== 0) count++;
        }
      }
      start += part.size;
    }
    offsets[row + 1] = count;
  }
  return {
    layout: 'sparse',
    rowCount,
    size,
    offsets,
    indices: indices.slice(0, count),
    values: values.slice(0, count),
  };
}

/** Numbers and vectors end to end. */
export function joinFeatures(
  inputs: readonly (Float64Array | FeatureMatrix)[],
  { layout, size }: VectorMeta,
): FeatureMatrix {
  const parts = inputs.map(
    (values): FeatureMatrix =>
      'layout' in values ? values : { layout: 'dense', rowCount: values.length, size: 1, values },
  );
  return layout === 'sparse' ? joinSparse(parts, size) : denseMatrix(parts.flatMap(featureColumns), parts[0]!.rowCount);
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
  readonly reader: Reader<Float64Array | FeatureMatrix>;
}

/** An expression for each feature of a part that is not sparse. */
function itemsOf({ name, space, reader }: Part): Sql[] {
  return (reader.kind === 'numbers' ? [sql.id(name)] : denseItems(reader.column, space.size)).map(nullAsNan);
}

function hasMissing(part: Part): Sql {
  const { column } = part.reader;
  if (layoutOf(column) !== 'sparse')
    return sql`(${sql.join(
      itemsOf(part).map((item) => sql`isnan(${item})`),
      sql` OR `,
    )})`;
  const values = sql`list_transform(${featureArguments(column)[1]}, lambda entry: ${nullAsNan(sql`entry`)})`;
  return sql`list_contains(${values}, ${Number.NaN})`;
}

function requireInput(schema: Schema, name: string): Column {
  const { type } = requireColumn(schema, name);
  if (type === 'vector' || type === 'list') return requireFeatures(schema, name);
  return requireNumbers(schema, name, type === 'string' ? 'Encode it first, as with StringIndexer.' : undefined);
}

function partOf(input: Column): Part {
  const { name, type, meta } = input;
  if (type !== 'vector' && type !== 'list') {
    return { name, space: { size: 1, names: [name], categorical: meta?.labels && [0] }, reader: numbersOf(input) };
  }
  const space = declaredSpace(input);
  if (!space) throw new UserError(`the size of "${name}" is not known. Cast it to a fixed length, such as DOUBLE[3].`);
  return { name, space, reader: featuresOf(input, space.size) };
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

function assemble(name: string, parts: readonly Part[]): Derived {
  const starts = [0];
  for (const { space } of parts) starts.push(starts.at(-1)! + space.size);
  const names = featureNames(parts);
  const categorical = parts.flatMap(({ space }, index) => (space.categorical ?? []).map((at) => at + starts[index]!));
  const space = { size: starts.at(-1)!, ...(names && { names }), ...(categorical.length > 0 && { categorical }) };
  const readers = parts.map(({ reader }) => reader);
  const isSparse = readers.some(({ column }) => layoutOf(column) === 'sparse');
  const vector: VectorMeta = { layout: isSparse ? 'sparse' : 'dense', ...space };
  const identity = (): string => digest(['join', starts, readers.map(({ column }) => layoutOf(column))]);
  return {
    column: vectorColumn(name, vector),
    // A sparse vector would take a lambda for each part, which DuckDB is slow to plan and to run.
    value: isSparse ? undefined : denseVector(parts.flatMap(itemsOf)),
    formula: formula(readers, (inputs) => joinFeatures(inputs, vector), identity),
  };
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

  /** @internal */
  override partsOf(): readonly string[] {
    return this.params.inputCols;
  }

  protected apply(table: Table, schema: Schema): Table {
    const { inputCols, outputCol, handleInvalid } = this.params;
    const parts = inputCols.map((name) => partOf(requireInput(schema, name)));
    const condition = (part: Part): Sql => {
      const message = `VectorAssembler: "${part.name}" holds null or NaN. Fill it with Imputer, or set handleInvalid to "keep".`;
      return sql`CASE WHEN ${hasMissing(part)} THEN ${handleInvalid === 'error' ? sql`error(${message})` : false} ELSE true END`;
    };
    const rows = handleInvalid === 'keep' ? table : keepRows(table, parts.map(condition));
    return derive(rows, [assemble(outputCol, parts)]);
  }
}
