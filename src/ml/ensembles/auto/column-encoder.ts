import { UserError } from '../../../errors/user-error.ts';
import { type Column, isNumeric, requireColumn, type Schema } from '../../../table/schema.ts';
import { sql } from '../../../table/sql.ts';
import type { Table } from '../../../table/table.ts';
import { isTime } from '../../../table/time.ts';
import { vectorColumn } from '../../../table/vector.ts';
import { refuseOtherLabels, requireCategories } from '../../columns/category.ts';
import { countCategories, warnOfUnseen } from '../../columns/category-counts.ts';
import { positionsOf } from '../../columns/lookup.ts';
import { joinFeatures } from '../../columns/vector-assembler.ts';
import { describeStage } from '../../core/encode.ts';
import { Estimator } from '../../core/estimator.ts';
import { unsizedVectorColumn } from '../../core/features.ts';
import { param } from '../../core/param.ts';
import { requireNumbers } from '../../core/predictor.ts';
import { registerBuiltIn } from '../../core/registry.ts';
import type { FeaturePart } from '../../core/stage.ts';
import { Model } from '../../core/transformer.ts';
import { type Derived, derive, formula } from '../../memory/derived.ts';
import { measureOf, numbersOf, type Reader, type Texts, textsOf } from '../../memory/readers.ts';
import { collect, countRows, scanColumns } from '../../memory/scan.ts';
import {
  type Audience,
  blockOf,
  type Encoding,
  isProse,
  learnCategories,
  learnNumbers,
  learnWords,
} from './encodings.ts';

export const inputParams = {
  inputCols: param.columns('input', 'Numbers, booleans, categories, dates and texts, as they are.'),
  categoricalCols: param.strings('The inputs that hold categories, even if they are numbers or long.').default([]),
  textCols: param.strings('The inputs whose words count, even if they are short.').default([]),
};

const params = {
  ...inputParams,
  treesCol: param.column('output', 'The vector for trees.').default('#trees'),
  linearCol: param.column('output', 'The sparse vector for a linear model.').default('#linear'),
};

/** A column, or one part of a date. */
interface Input {
  readonly column: string;
  readonly sqlType: string;
  readonly part?: string;
}

interface Encoded extends Input {
  /** The labels of the indexer that made the column, if there was one. */
  readonly indexed?: readonly string[];
  readonly encoding: Encoding;
}

/** Each part of a date, and the most segments of a linear model's curve over it. */
const DATE_PARTS = { epoch: 8, month: 11, day: 3, weekday: 6, dayofyear: 1, hour: 23 };
const MOST_SEGMENTS = 8;
/** Wide tables get fewer segments, so that all columns together have about this many. */
const ALL_SEGMENTS = 400;
/** Quantiles come from evenly spaced rows, of about this many values in all. */
const SAMPLED_VALUES = 2_000_000;

function numbersIn(schema: Schema, { column, part }: Input): Reader<Float64Array> {
  if (part === undefined) return numbersOf(requireNumbers(schema, column, 'It held numbers in the fit, so cast it.'));
  const time = requireColumn(schema, column);
  if (isTime(time)) return measureOf(time, part, (value) => sql`date_part(${part}, ${value})`);
  throw new UserError(`"${column}" held dates or times in the fit, but is ${time.sqlType}. Cast it.`);
}

function textsIn(schema: Schema, { column, sqlType }: Input): Reader<Texts> {
  return textsOf(requireCategories(schema, column), sqlType);
}

async function sampleOf(table: Table, readers: readonly Reader<Float64Array>[]): Promise<Float64Array[]> {
  const step = Math.ceil(((await countRows(table)) * readers.length) / SAMPLED_VALUES);
  async function* batches(): AsyncGenerator<Float64Array[]> {
    let first = 0;
    for await (const batch of scanColumns(table, readers)) {
      yield step > 1 ? batch.map((values) => values.filter((_, row) => (first + row) % step === 0)) : batch;
      first += batch[0]!.length;
    }
  }
  return collect(batches());
}

/** Turns raw columns into one vector for trees and one for a linear model, as `AutoClassifier` does for its members. */
export class ColumnEncoder extends Estimator<typeof params, ColumnEncoderModel> {
  static {
    registerBuiltIn(ColumnEncoder, 'ColumnEncoder', params);
  }

  protected override checkParams(): void {
    const { inputCols, categoricalCols, textCols } = this.params;
    const stray = [...categoricalCols, ...textCols].find((name) => !inputCols.includes(name));
    if (stray !== undefined) throw new UserError(`"${stray}" is in categoricalCols or textCols. Add it to inputCols.`);
    const twice = textCols.find((name) => categoricalCols.includes(name));
    if (twice !== undefined) throw new UserError(`"${twice}" is in both categoricalCols and textCols. Keep one.`);
  }

  protected outputColumns(schema: Schema): Column[] {
    for (const name of this.params.inputCols) requireCategories(schema, name);
    const odd = this.params.textCols.map((name) => requireColumn(schema, name)).find(({ type }) => type !== 'string');
    if (odd) throw new UserError(`"${odd.name}" is in textCols, but is ${odd.sqlType}. Cast it to VARCHAR.`);
    return this.columns('output').map((name) => unsizedVectorColumn(name, 'sparse'));
  }

  protected async learn(table: Table, schema: Schema): Promise<ColumnEncoderModel> {
    const { inputCols, categoricalCols, textCols } = this.params;
    const numeric: Input[] = [];
    const named: Omit<Encoded, 'encoding'>[] = [];
    for (const found of inputCols.map((name) => requireColumn(schema, name))) {
      const input = { column: found.name, sqlType: found.sqlType };
      const isQuantity = isNumeric(found) || found.type === 'boolean' || isTime(found);
      const parts = Object.keys(DATE_PARTS).filter((part) => part !== 'hour' || found.type !== 'date');
      if (!isQuantity || found.meta?.labels || categoricalCols.includes(found.name))
        named.push({ ...input, indexed: found.meta?.labels });
      else numeric.push(...(isTime(found) ? parts.map((part) => ({ ...input, part })) : [input]));
    }
    const samples = await sampleOf(
      table,
      numeric.map((input) => numbersIn(schema, input)),
    );
    const counts = await countCategories(
      table,
      named.map((input) => textsIn(schema, input)),
    );
    const fineness = Math.min(1, ALL_SEGMENTS / MOST_SEGMENTS / numeric.length);
    const numbers = numeric.map((input, at) => {
      const segments = Math.ceil(fineness * (DATE_PARTS[input.part as 'day'] ?? MOST_SEGMENTS));
      return { ...input, encoding: learnNumbers(samples[at] ?? new Float64Array(), segments) };
    });
    const others = named.map((input, at) => {
      const isText =
        textCols.includes(input.column) || (!categoricalCols.includes(input.column) && isProse(counts[at]!));
      return { ...input, encoding: (isText ? learnWords : learnCategories)(counts[at]!) };
    });
    return new ColumnEncoderModel(this.params, [...numbers, ...others]);
  }
}

export class ColumnEncoderModel extends Model<typeof params, readonly Encoded[]> {
  static {
    registerBuiltIn(ColumnEncoderModel, 'ColumnEncoderModel', params);
  }

  #vector(name: string, audience: Audience, readers: readonly Reader[]): Derived {
    const blocks = this.state.map(({ encoding }) => blockOf(encoding, audience));
    const features = this.state.flatMap(({ column, part }, at) => {
      const { names, isCategorical } = blocks[at]!;
      return names.map((rest) => ({ name: `${column}${part ? ` ${part}` : ''}${rest}`, isCategorical }));
    });
    const vector = {
      layout: audience === 'linear' || blocks.some(({ isSparse }) => isSparse) ? 'sparse' : 'dense',
      size: features.length,
      names: features.map(({ name }) => name),
      categorical: features.flatMap(({ isCategorical }, at) => (isCategorical ? at : [])),
    } as const;
    const compute = (inputs: readonly unknown[]) =>
      joinFeatures(
        blocks.map((block, at) => block.compute(inputs[at] as never)),
        vector,
      );
    const identity = (): string => `${audience} ${describeStage(this).digest}`;
    return { column: vectorColumn(name, vector), formula: formula(readers, compute, identity) };
  }

  /** @internal */
  override partsOf(name: string): readonly FeaturePart[] {
    if (!this.columns('output').includes(name)) return [name];
    const audience = name === this.params.treesCol ? 'trees' : 'linear';
    return this.state.map(({ column, encoding }) => ({
      sources: [column],
      size: blockOf(encoding, audience).names.length,
    }));
  }

  protected apply(table: Table, schema: Schema): Table {
    for (const { column, indexed } of this.state)
      if (indexed) refuseOtherLabels(requireColumn(schema, column), indexed);
    const readers = this.state.map((input) => (input.encoding.kind === 'number' ? numbersIn : textsIn)(schema, input));
    const { treesCol, linearCol } = this.params;
    return derive(table, [this.#vector(treesCol, 'trees', readers), this.#vector(linearCol, 'linear', readers)]);
  }

  override async audit(table: Table): Promise<void> {
    const schema = await table.schema();
    const checks = this.state.flatMap(({ encoding, ...input }) =>
      encoding.kind === 'category' && encoding.isComplete && !input.indexed
        ? { texts: textsIn(schema, input), isKnown: (text: string) => positionsOf(encoding.labels).has(text) }
        : [],
    );
    await warnOfUnseen(this.stageName, table, checks, 'They count as one rare category.');
  }
}
