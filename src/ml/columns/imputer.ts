import { listNames } from '../../errors/user-error.ts';
import { warn } from '../../errors/warnings.ts';
import { type Column, column, requireColumn, type Schema } from '../../table/schema.ts';
import { type Sql, sql } from '../../table/sql.ts';
import { Table } from '../../table/table.ts';
import { Estimator } from '../core/estimator.ts';
import { type ParamValues, param } from '../core/param.ts';
import { requireNumbers } from '../core/predictor.ts';
import { registerBuiltIn } from '../core/registry.ts';
import { noRows } from '../core/training-data.ts';
import { Model } from '../core/transformer.ts';
import { columnPairParams, columnPairs } from './column-pairs.ts';
import { quantilesOf, relativeError } from './feature-statistics.ts';
import { nanAsNull } from './invalid-values.ts';
import { momentsOf, type NamedValue } from './moments.ts';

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

function presentNumber(schema: Schema, name: string, missingValue: number): Sql {
  requireNumbers(schema, name, 'Cast it, or use the strategy "mode" for texts.');
  const value = nanAsNull(sql.id(name));
  return Number.isNaN(missingValue) ? value : sql`nullif(${value}, ${missingValue})`;
}

function isText(schema: Schema, name: string, { strategy }: ParamValues<typeof params>): boolean {
  return strategy === 'mode' && requireColumn(schema, name).type === 'string';
}

async function modeOf(table: Table, value: Sql): Promise<Surrogate | undefined> {
  const [row] = await Table.fromSql(sql`
    SELECT mode FROM (SELECT ${value} AS mode FROM ${table})
    GROUP BY mode ORDER BY mode IS NULL, count(*) DESC, mode LIMIT 1`).toRows<{ mode: Surrogate | null }>();
  if (!row) throw noRows();
  return row.mode === 0 ? 0 : (row.mode ?? undefined);
}

/** Fills missing values with the column's mean, median or mode. */
export class Imputer extends Estimator<typeof params, ImputerModel> {
  static {
    registerBuiltIn(Imputer, 'Imputer', params);
  }

  protected override checkParams(): void {
    columnPairs(this.params);
  }

  #values(schema: Schema): NamedValue[] {
    return this.columns('input').map((name) => ({
      name,
      value: isText(schema, name, this.params)
        ? sql`${sql.id(name)}::VARCHAR`
        : presentNumber(schema, name, this.params.missingValue),
    }));
  }

  protected outputColumns(schema: Schema): Column[] {
    const outputs = this.columns('output');
    return this.#values(schema).map(({ name }, index) =>
      column(outputs[index]!, isText(schema, name, this.params) ? 'VARCHAR' : 'DOUBLE'),
    );
  }

  async #surrogates(table: Table, values: readonly NamedValue[]): Promise<(Surrogate | undefined)[]> {
    switch (this.params.strategy) {
      case 'mean':
        return (await momentsOf(table, values)).map(({ count, mean }) => (count > 0 ? mean : undefined));
      case 'median': {
        const medians = await quantilesOf(
          table,
          values.map(({ value }) => ({ value, probabilities: [0.5] })),
        );
        return medians.map((quantiles) => quantiles?.[0]);
      }
      case 'mode':
        return Promise.all(values.map(({ value }) => modeOf(table, value)));
    }
  }

  protected async learn(table: Table, schema: Schema): Promise<ImputerModel> {
    const names = this.columns('input');
    const found = await this.#surrogates(table, this.#values(schema));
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
    const columns = columnPairs(this.params).map(({ input, output }, index) => {
      const surrogate = this.state[index];
      const present =
        typeof surrogate === 'string' ? sql`${sql.id(input)}::VARCHAR` : presentNumber(schema, input, missingValue);
      // A mean of category indices is no category.
      const meta = strategy === 'mean' ? undefined : requireColumn(schema, input).meta;
      return { name: output, value: sql`coalesce(${present}, ${surrogate})`, meta };
    });
    return table.withColumns(columns);
  }
}
