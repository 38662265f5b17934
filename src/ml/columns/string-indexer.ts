import { UserError } from '../../errors/user-error.ts';
import { type Column, column, type Schema } from '../../table/schema.ts';
import { type Sql, sql } from '../../table/sql.ts';
import { Table } from '../../table/table.ts';
import { Estimator } from '../core/estimator.ts';
import { param } from '../core/param.ts';
import { registerBuiltIn } from '../core/registry.ts';
import { noRows } from '../core/training-data.ts';
import { Model } from '../core/transformer.ts';
import { categoryText, compareTexts, requireCategories, typeName } from './category.ts';
import { columnPairParams, columnPairs } from './column-pairs.ts';
import { failOn, warnOfUnseen, withIndices } from './invalid-values.ts';
import { indexOfText, textAt } from './lookup.ts';

const params = {
  ...columnPairParams,
  stringOrderType: param
    .choice('Which category gets index 0. Equally frequent ones are ordered by their text.', [
      'frequencyDesc',
      'frequencyAsc',
      'alphabetDesc',
      'alphabetAsc',
    ])
    .default('frequencyDesc'),
  handleInvalid: param
    .choice(
      'For nulls and unseen categories: `keep` gives both the index after the last, `allow` does so but leaves nulls ' +
        'null, `skip` drops the row and `error` fails.',
      ['allow', 'keep', 'skip', 'error'],
    )
    .default('allow'),
};

interface Categories {
  readonly labels: readonly string[];
  readonly sqlType: string;
}

interface Tally {
  readonly label: string;
  readonly count: number;
}

const ORDERS = {
  frequencyDesc: (a: Tally, b: Tally) => b.count - a.count || compareTexts(a.label, b.label),
  frequencyAsc: (a: Tally, b: Tally) => a.count - b.count || compareTexts(a.label, b.label),
  alphabetDesc: (a: Tally, b: Tally) => compareTexts(b.label, a.label),
  alphabetAsc: (a: Tally, b: Tally) => compareTexts(a.label, b.label),
};

/** Numbers the categories of a column from 0, as features or as class labels. */
export class StringIndexer extends Estimator<typeof params, StringIndexerModel> {
  static {
    registerBuiltIn(StringIndexer, 'StringIndexer', params);
  }

  protected override checkParams(): void {
    columnPairs(this.params);
  }

  /** @internal */
  override categoryColumns(): string[] {
    return this.columns('input');
  }

  protected outputColumns(schema: Schema): Column[] {
    for (const name of this.columns('input')) requireCategories(schema, name);
    return this.columns('output').map((name) => column(name, 'DOUBLE'));
  }

  protected async learn(table: Table, schema: Schema): Promise<StringIndexerModel> {
    const inputs = this.columns('input').map((name) => requireCategories(schema, name));
    // The columns are stacked, so that one scan counts them all.
    const stacked = sql`
      SELECT unnest(${inputs.map((_, position) => position)}) AS position, unnest([${sql.join(inputs.map((input) => categoryText(input)))}]) AS label
      FROM ${table}`;
    const counts = sql`SELECT position, label, count(*) AS count FROM (${stacked}) GROUP BY ALL`;
    const tallies = await Table.fromSql(counts).toRows<Tally & { position: number }>();
    if (tallies.length === 0) throw noRows();
    const columns = inputs.map(({ sqlType }, index): Categories => {
      const own = tallies.filter(({ position, label }) => position === index && label !== null);
      return { labels: own.sort(ORDERS[this.params.stringOrderType]).map(({ label }) => label), sqlType };
    });
    return new StringIndexerModel(this.params, columns);
  }
}

export class StringIndexerModel extends Model<typeof params, readonly Categories[]> {
  static {
    registerBuiltIn(StringIndexerModel, 'StringIndexerModel', params);
  }

  /** The categories by index. */
  get labels(): readonly string[] {
    if (this.state.length === 1) return this.state[0]!.labels;
    throw new UserError('this StringIndexer has several columns. Read labelsArray.');
  }

  /** The categories of each input column. */
  get labelsArray(): (readonly string[])[] {
    return this.state.map(({ labels }) => labels);
  }

  /** The value that an index stands for, in the type that the fitted column had, or null where there is none. */
  decode(index: Sql): Sql {
    return sql`(${textAt(this.labels, sql`(${index})::DOUBLE`)})::${typeName(this.state[0]!.sqlType)}`;
  }

  #lookups(schema: Schema): { input: string; output: string; labels: readonly string[]; text: Sql; index: Sql }[] {
    return columnPairs(this.params).map((pair, position) => {
      const { labels, sqlType } = this.state[position]!;
      const text = categoryText(requireCategories(schema, pair.input), sqlType);
      return { ...pair, labels, text, index: indexOfText(labels, text) };
    });
  }

  protected apply(table: Table, schema: Schema): Table {
    const { handleInvalid } = this.params;
    const lookups = this.#lookups(schema);
    const hasUnseen = handleInvalid === 'allow' || handleInvalid === 'keep';
    const columns = lookups.map(({ input, output, labels, text, index }) => {
      const fallback = {
        allow: sql`CASE WHEN ${text} IS NOT NULL THEN ${labels.length} END`,
        keep: labels.length,
        skip: null,
        error: failOn(`StringIndexer: "${input}" holds `, text, `, which has no index. Set handleInvalid to "allow".`),
      }[handleInvalid];
      return { name: output, value: sql`coalesce(${index}, ${fallback})`, meta: { labels, hasUnseen } };
    });
    return withIndices(table, columns, handleInvalid);
  }

  override async audit(table: Table): Promise<void> {
    const { handleInvalid } = this.params;
    if (handleInvalid === 'error') return;
    const checks = this.#lookups(await table.schema()).map(({ input, text, index }) => ({
      column: input,
      text,
      isUnseen: sql`${text} IS NOT NULL AND ${index} IS NULL`,
    }));
    const outcome = handleInvalid === 'skip' ? 'Those rows are dropped.' : 'They share the index after the last.';
    await warnOfUnseen(this.stageName, table, checks, outcome);
  }
}
