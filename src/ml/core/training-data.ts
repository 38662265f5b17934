import { UserError } from '../../errors/user-error.ts';
import type { Schema } from '../../table/schema.ts';
import { type Column, findColumn, requireColumn } from '../../table/schema.ts';
import { sql } from '../../table/sql.ts';
import type { Table } from '../../table/table.ts';
import { sizeText, whole } from '../../values/format.ts';
import type { Reader } from '../memory/readers.ts';
import { featuresOf, numbersOf } from '../memory/readers.ts';
import { countRows, fitMemory, readColumns, scanColumns } from '../memory/scan.ts';
import {
  type DenseMatrix,
  declaredSpace,
  type FeatureMatrix,
  type FeatureSpace,
  featureColumns,
  layoutOf,
  requireFeatures,
  requireSameFeatures,
  type SparseMatrix,
} from './features.ts';
import { requireNumbers } from './predictor.ts';

/** Refuses a fit that is too large before it reads rows. Otherwise the system would kill it minutes later. */
export function requireMemory(bytes: number, rowCount: number, featureCount: number): void {
  if (bytes <= fitMemory()) return;
  throw new UserError(
    `a fit on ${whole(rowCount)} rows of ${featureCount} features needs about ${sizeText(bytes)}, ` +
      `but has ${sizeText(fitMemory())}. Train on a sample, use fewer features, or in engine.yml raise memory, ` +
      'lower threads so that fewer fits share it, or give stages.model the taskQueue of a larger machine.',
  );
}

export interface TrainingColumns {
  readonly featuresCol: string;
  readonly labelCol: string;
  readonly weightCol?: string;
  /** Reads each label as its place in this list. */
  readonly classValues?: readonly number[];
}

export interface Targets {
  /** All finite. */
  readonly labels: Float64Array;
  /** All finite, none negative, not all zero. */
  readonly weights?: Float64Array;
}

export interface TrainingData extends Targets {
  readonly features: FeatureMatrix;
  /** What a model keeps, to name its features and to check those that it gets later. */
  readonly space: FeatureSpace;
}

export function noRows(): UserError {
  return new UserError('there are no rows to fit on. Check the filters and the split before it.');
}

/** The features of a column. For a list column, the first list that is not empty gives their number. */
export async function featureSpaceOf(table: Table, features: Column): Promise<FeatureSpace> {
  const declared = declaredSpace(features);
  if (declared) return declared;
  const size = sql`len(${sql.id(features.name)})`;
  const [first] = await table.select({ size }).filter(sql`size > 0`).limit(1).toRows<FeatureSpace>();
  if (!first) throw noRows();
  return first;
}

/** Checks validation rows against the training rows, and gives the columns to read. Nothing where there are no rows. */
export async function validationColumns(
  table: Table | undefined,
  training: TrainingColumns,
  space: FeatureSpace,
): Promise<TrainingColumns | undefined> {
  if (!table || (await countRows(table)) === 0) return undefined;
  const schema = await table.schema();
  const { featuresCol, labelCol, weightCol } = training;
  requireNumbers(schema, labelCol);
  const { size } = await featureSpaceOf(table, requireSameFeatures(schema, featuresCol, space));
  if (size !== space.size) {
    throw new UserError(
      `"${featuresCol}" has ${space.size} features in the training rows, but ${size} in the validation rows.`,
    );
  }
  // Weights are often made for the training rows alone.
  return { ...training, weightCol: weightCol && findColumn(schema, weightCol)?.name };
}

export function stack(blocks: readonly SparseMatrix[], size: number): SparseMatrix {
  const rowCount = blocks.reduce((sum, block) => sum + block.rowCount, 0);
  const entryCount = blocks.reduce((sum, { values }) => sum + values.length, 0);
  const offsets = new Int32Array(rowCount + 1);
  const [indices, values] = [new Int32Array(entryCount), new Float64Array(entryCount)];
  let firstRow = 0;
  for (const block of blocks) {
    const firstEntry = offsets[firstRow]!;
    indices.set(block.indices, firstEntry);
    values.set(block.values, firstEntry);
    for (let row = 1; row <= block.rowCount; row++) offsets[firstRow + row] = firstEntry + block.offsets[row]!;
    firstRow += block.rowCount;
  }
  return { layout: 'sparse', rowCount, size, offsets, indices, values };
}

function checkLabels(labels: Float64Array, labelCol: string): void {
  let count = 0;
  for (let row = 0; row < labels.length; row++) if (!Number.isFinite(labels[row])) count++;
  if (count === 0) return;
  throw new UserError(
    `the label "${labelCol}" is null, NaN or infinite in ${count} of ${labels.length} rows. Filter those rows out.`,
  );
}

/** Turns each number into its place in `classValues`, and into the place after the last if it has none. */
export function toClassIndices(numbers: Float64Array, classValues: readonly number[]): void {
  const indices = new Map(classValues.map((value, index) => [value, index]));
  for (let row = 0; row < numbers.length; row++) numbers[row] = indices.get(numbers[row]!) ?? classValues.length;
}

/** Refuses validation labels, read as class indices, that no training row has. */
export function checkValidationClasses(labels: Float64Array, numClasses: number): void {
  if (labels.every((label) => Number.isInteger(label) && label >= 0 && label < numClasses)) return;
  throw new UserError(
    `the validation rows have a class beyond the ${numClasses} of the training rows. Stratify the split.`,
  );
}

function checkWeights(weights: Float64Array, weightCol: string): void {
  const odd = weights.find((weight) => !(weight >= 0 && weight < Infinity));
  if (odd !== undefined) {
    const shown = Number.isNaN(odd) ? 'null or NaN' : odd;
    throw new UserError(`the weights in "${weightCol}" must be finite and not negative, but one is ${shown}.`);
  }
  if (weights.every((weight) => weight === 0)) throw new UserError(`the weights in "${weightCol}" are all zero.`);
}

type TargetColumns = Omit<TrainingColumns, 'featuresCol'>;

function targetReaders(schema: Schema, { labelCol, weightCol }: TargetColumns): Reader<Float64Array>[] {
  return [labelCol, weightCol ?? []].flat().map((name) => numbersOf(requireColumn(schema, name)));
}

function checkedTargets(
  numbers: readonly Float64Array[],
  { labelCol, weightCol, classValues }: TargetColumns,
): Targets {
  const [labels, weights] = numbers as [Float64Array, Float64Array?];
  if (labels.length === 0) throw noRows();
  checkLabels(labels, labelCol);
  if (classValues) toClassIndices(labels, classValues);
  if (weights) checkWeights(weights, weightCol!);
  return { labels, weights };
}

/** Reads and checks a table's labels and weights. */
export async function readTargets(table: Table, columns: TargetColumns): Promise<Targets> {
  return checkedTargets(await readColumns(table, targetReaders(await table.schema(), columns)), columns);
}

function withRoom(numbers: Float64Array, length: number): Float64Array {
  if (length <= numbers.length) return numbers;
  const larger = new Float64Array(2 * length);
  larger.set(numbers);
  return larger;
}

/**
 * Reads and checks a table's labels and weights, and shows each batch of its `size` features. Where the
 * caller has made room for `rowCount` rows, the table must have just as many.
 */
export async function scanTrainingRows(
  table: Table,
  columns: TrainingColumns,
  { size, rowCount }: { readonly size: number; readonly rowCount?: number },
  onBatch: (features: FeatureMatrix, firstRow: number) => void,
): Promise<Targets> {
  const schema = await table.schema();
  const targets = targetReaders(schema, columns);
  const numbers = targets.map((): Float64Array => new Float64Array(rowCount ?? 0));
  let rowsRead = 0;
  for await (const [features, ...batch] of scanColumns(table, [
    featuresOf(requireFeatures(schema, columns.featuresCol), size),
    ...targets,
  ])) {
    const firstRow = rowsRead;
    rowsRead += features.rowCount;
    if (rowsRead > (rowCount ?? Infinity)) break;
    onBatch(features, firstRow);
    for (const [index, known] of numbers.entries()) {
      numbers[index] = withRoom(known, rowsRead);
      numbers[index].set(batch[index]!, firstRow);
    }
  }
  if (rowsRead !== (rowCount ?? rowsRead)) {
    throw new UserError('the table gives other rows each time it is read. Use sample() in place of random().');
  }
  return checkedTargets(
    numbers.map((values) => values.subarray(0, rowsRead)),
    columns,
  );
}

/**
 * Reads a table's features, labels and weights, in its order. It refuses a table without rows. `allocate` gives the array
 * for dense features, so that they can land where a solver needs them.
 */
export async function readTrainingData(
  table: Table,
  columns: TrainingColumns,
  allocate = (length: number): Float64Array => new Float64Array(length),
): Promise<TrainingData> {
  const column = requireFeatures(await table.schema(), columns.featuresCol);
  const space = await featureSpaceOf(table, column);
  const { size } = space;
  if (layoutOf(column) === 'sparse') {
    const blocks: SparseMatrix[] = [];
    const targets = await scanTrainingRows(table, columns, { size }, (batch) => blocks.push(batch as SparseMatrix));
    return { features: stack(blocks, size), space, ...targets };
  }
  // Counting computes no column, and lets each batch be copied straight to its place.
  const rowCount = await countRows(table);
  requireMemory(rowCount * (size + 2) * 8, rowCount, size);
  const features: DenseMatrix = { layout: 'dense', rowCount, size, values: allocate(rowCount * size) };
  const targets = await scanTrainingRows(table, columns, features, (batch, firstRow) => {
    for (const [feature, values] of featureColumns(batch).entries())
      features.values.set(values, feature * rowCount + firstRow);
  });
  return { features, space, ...targets };
}
