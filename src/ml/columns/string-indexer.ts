import { UserError } from '../../errors/user-error.ts';
import { type Column, column, type Schema } from '../../table/schema.ts';
import { type Sql, sql } from '../../table/sql.ts';
import type { Table } from '../../table/table.ts';
import { Estimator } from '../core/estimator.ts';
import { param } from '../core/param.ts';
import { registerBuiltIn } from '../core/registry.ts';
import { noRows } from '../core/training-data.ts';
import { Model } from '../core/transformer.ts';
import type { Derived } from '../memory/derived.ts';
import { formula } from '../memory/derived.ts';
import type { Reader, Texts } from '../memory/readers.ts';
import { textsOf } from '../memory/readers.ts';
import { compareTexts, requireCategories, typeName } from './category.ts';
import { countCategories, warnOfUnseen } from './category-counts.ts';
import { columnPairParams, columnPairs } from './column-pairs.ts';
import { failOn, withIndices } from './invalid-values.ts';
import { indexOfText, positionsOf, textAt } from './lookup.ts';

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
    const counts = await countCategories(
      table,
      inputs.map((input) => textsOf(input)),
    );
    if (counts[0]?.size === 0) throw noRows();
    const columns = inputs.map(({ sqlType }, index): Categories => {
      const tallies = [...counts[index]!].flatMap(([label, count]) => (label === null ? [] : { label, count }));
      return { labels: tallies.sort(ORDERS[this.params.stringOrderType]).map(({ label }) => label), sqlType };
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

  #lookups(schema: Schema): { output: string; labels: readonly string[]; texts: Reader<Texts> }[] {
    return columnPairs(this.params).map(({ input, output }, position) => {
      const { labels, sqlType } = this.state[position]!;
      return { output, labels, texts: textsOf(requireCategories(schema, input), sqlType) };
    });
  }

  protected apply(table: Table, schema: Schema): Table {
    const { handleInvalid } = this.params;
    const hasUnseen = handleInvalid === 'allow' || handleInvalid === 'keep';
    const columns = this.#lookups(schema).map(({ output, labels, texts }): Derived => {
      const [text] = texts.expressions() as [Sql];
      const input = texts.column.name;
      const fallback = {
        allow: () => sql`CASE WHEN ${text} IS NOT NULL THEN ${labels.length} END`,
        keep: () => labels.length,
        skip: () => null,
        error: () =>
          failOn(`StringIndexer: "${input}" holds `, text, `, which has no index. Set handleInvalid to "allow".`),
      }[handleInvalid]();
      const ofNull = handleInvalid === 'keep' ? labels.length : Number.NaN;
      return {
        column: column(output, 'DOUBLE', { labels, hasUnseen }),
        value: sql`coalesce(${indexOfText(labels, text)}, ${fallback})`,
        formula: hasUnseen ? formula([texts], ([values]) => indicesOf(values, labels, ofNull)) : undefined,
      };
    });
    return withIndices(table, columns, handleInvalid);
  }

  override async audit(table: Table): Promise<void> {
    const { handleInvalid } = this.params;
    if (handleInvalid === 'error') return;
    const checks = this.#lookups(await table.schema()).map(({ labels, texts }) => ({
      texts,
      isKnown: (text: string) => positionsOf(labels).has(text),
    }));
    const outcome = handleInvalid === 'skip' ? 'Those rows are dropped.' : 'They share the index after the last.';
    await warnOfUnseen(this.stageName, table, checks, outcome);
  }
}

function indicesOf(texts: Texts, labels: readonly string[], ofNull: number): Float64Array {
  const [positions, indices] = [positionsOf(labels), new Float64Array(texts.length)];
  for (let row = 0; row < texts.length; row++)
    indices[row] = texts[row] === null ? ofNull : (positions.get(texts[row]!) ?? labels.length);
  return indices;
}
