import { listNames } from '../../errors/user-error.ts';
import { warn } from '../../errors/warnings.ts';
import { type Column, column, requireColumn, type Schema } from '../../table/schema.ts';
import { sql } from '../../table/sql.ts';
import type { Table } from '../../table/table.ts';
import { Estimator } from '../core/estimator.ts';
import { type ParamValues, param } from '../core/param.ts';
import { requireNumbers } from '../core/predictor.ts';
import { registerBuiltIn } from '../core/registry.ts';
import { noRows } from '../core/training-data.ts';
import { Model } from '../core/transformer.ts';
import type { Derived } from '../memory/derived.ts';
import { derive, formula } from '../memory/derived.ts';
import type { Reader } from '../memory/readers.ts';
import { numbersOf, textsOf } from '../memory/readers.ts';
import { scanColumns } from '../memory/scan.ts';
import { tallyCategories } from './category-counts.ts';
import { columnPairParams, columnPairs } from './column-pairs.ts';
import { presentNumbers, quantilesOf, relativeError } from './feature-statistics.ts';
import { nanAsNull } from './invalid-values.ts';
import { momentsOf } from './moments.ts';

const params = {
  ...columnPairParams,
  strategy: param
    .choice('What fills the gaps. `mode`, the least of the most frequent values, also works on texts.', [
      'mean',
      'median',
      'mode',
    ])
    .default('mean'),
  missingValue: param
    .custom<number>(
      'A number that counts as missing, as null and NaN always do.',
      'a number',
      (value) => typeof value === 'number',
    )
    .default(Number.NaN),
  relativeError,
};

type Surrogate = number | string;

function numbersIn(schema: Schema, name: string): Reader<Float64Array> {
  return numbersOf(requireNumbers(schema, name, 'Cast it, or use the strategy "mode" for texts.'));
}

function isText(schema: Schema, name: string, { strategy }: ParamValues<typeof params>): boolean {
  return strategy === 'mode' && requireColumn(schema, name).type === 'string';
}

function fillGaps(numbers: Float64Array, missingValue: number, filler: number): Float64Array {
  for (let row = 0; row < numbers.length; row++)
    if (Number.isNaN(numbers[row]) || numbers[row] === missingValue) numbers[row] = filler;
  return numbers;
}

function modeOfNumbers(numbers: Float64Array): number | undefined {
  let [mode, most] = [0, 0];
  numbers.sort();
  for (let first = 0, next = 0; first < numbers.length; first = next) {
    while (numbers[next] === numbers[first]) next++;
    if (next - first > most) [mode, most] = [numbers[first]! + 0, next - first];
  }
  return most > 0 ? mode : undefined;
}

async function modesOfTexts(table: Table, columns: readonly Column[]): Promise<(string | undefined)[]> {
  const modes = columns.map((): { text?: string; count: number } => ({ count: 0 }));
  let hasRows = columns.length === 0;
  await tallyCategories(
    table,
    columns.map((input) => textsOf(input)),
    (position, text, count) => {
      const mode = modes[position]!;
      hasRows = true;
      if (text === null || count < mode.count) return;
      if (count > mode.count || Buffer.from(text).compare(Buffer.from(mode.text!)) < 0)
        modes[position] = { text, count };
    },
  );
  if (!hasRows) throw noRows();
  return modes.map(({ text }) => text);
}

/** Fills missing values with the column's mean, median or mode. */
export class Imputer extends Estimator<typeof params, ImputerModel> {
  static {
    registerBuiltIn(Imputer, 'Imputer', params);
  }

  protected override checkParams(): void {
    columnPairs(this.params);
  }

  protected outputColumns(schema: Schema): Column[] {
    return columnPairs(this.params).map(({ input, output }) => {
      if (isText(schema, input, this.params)) return column(output, 'VARCHAR');
      numbersIn(schema, input);
      return column(output, 'DOUBLE');
    });
  }

  async #numbers(table: Table, schema: Schema, names: readonly string[]): Promise<(number | undefined)[]> {
    const { strategy, missingValue } = this.params;
    if (names.length === 0) return [];
    async function* batches(): AsyncGenerator<Float64Array[]> {
      for await (const batch of scanColumns(
        table,
        names.map((name) => numbersIn(schema, name)),
      ))
        yield Number.isNaN(missingValue) ? batch : batch.map((numbers) => fillGaps(numbers, missingValue, Number.NaN));
    }
    if (strategy === 'mean')
      return (await momentsOf(batches(), names)).map(({ count, mean }) => (count > 0 ? mean : undefined));
    const columns = await presentNumbers(batches());
    return columns.map((present) =>
      strategy === 'mode' ? modeOfNumbers(present.stored) : quantilesOf(present, [0.5])?.[0],
    );
  }

  protected async learn(table: Table, schema: Schema): Promise<ImputerModel> {
    const names = this.columns('input');
    const hasText = (name: string): boolean => isText(schema, name, this.params);
    const numbers = (
      await this.#numbers(
        table,
        schema,
        names.filter((name) => !hasText(name)),
      )
    ).values();
    const texts = (
      await modesOfTexts(
        table,
        names.filter(hasText).map((name) => requireColumn(schema, name)),
      )
    ).values();
    const found = names.map((name) => (hasText(name) ? texts : numbers).next().value);
    const empty = names.filter((_, index) => found[index] === undefined);
    if (empty.length > 0) {
      const outcome = 'The gaps there are filled with 0, or an empty text.';
      warn('emptyColumn', `Imputer: the training rows have no value in ${listNames(empty)}. ${outcome}`);
    }
    const surrogates = names.map((name, index) => found[index] ?? (isText(schema, name, this.params) ? '' : 0));
    return new ImputerModel(this.params, surrogates);
  }
}

export class ImputerModel extends Model<typeof params, readonly Surrogate[]> {
  static {
    registerBuiltIn(ImputerModel, 'ImputerModel', params);
  }

  /** What fills the gaps of each input column. */
  get surrogates(): Record<string, Surrogate> {
    return Object.fromEntries(this.columns('input').map((name, index) => [name, this.state[index]!]));
  }

  protected apply(table: Table, schema: Schema): Table {
    const { missingValue, strategy } = this.params;
    const columns = columnPairs(this.params).map(({ input, output }, index): Derived => {
      const surrogate = this.state[index]!;
      // A mean of category indices is no category.
      const meta = strategy === 'mean' ? undefined : requireColumn(schema, input).meta;
      if (typeof surrogate === 'string')
        return {
          column: column(output, 'VARCHAR', meta),
          value: sql`coalesce(${sql.id(input)}::VARCHAR, ${surrogate})`,
        };
      const number = nanAsNull(sql.id(input));
      const present = Number.isNaN(missingValue) ? number : sql`nullif(${number}, ${missingValue})`;
      return {
        column: column(output, 'DOUBLE', meta),
        value: sql`coalesce(${present}, ${surrogate})`,
        formula: formula([numbersIn(schema, input)], ([numbers]) => fillGaps(numbers, missingValue, surrogate)),
      };
    });
    return derive(table, columns);
  }
}
