import { UserError } from '../../errors/user-error.ts';
import { type Column, requireColumn, type Schema } from '../../table/schema.ts';
import { type Sql, sql } from '../../table/sql.ts';
import type { Table } from '../../table/table.ts';
import { sparseVector, vectorColumn } from '../../table/vector.ts';
import { Estimator } from '../core/estimator.ts';
import type { SparseMatrix } from '../core/features.ts';
import { unsizedVectorColumn } from '../core/features.ts';
import { param } from '../core/param.ts';
import { requireNumbers } from '../core/predictor.ts';
import { registerBuiltIn } from '../core/registry.ts';
import { aggregate } from '../core/select-values.ts';
import { noRows } from '../core/training-data.ts';
import { Model } from '../core/transformer.ts';
import type { Derived } from '../memory/derived.ts';
import { derive, formula } from '../memory/derived.ts';
import { numbersOf, textsOf } from '../memory/readers.ts';
import { refuseOtherLabels } from './category.ts';
import { warnOfUnseen } from './category-counts.ts';
import { columnPairParams, columnPairs } from './column-pairs.ts';
import { failOn, nanAsNull } from './invalid-values.ts';
import { isIndex } from './lookup.ts';

const params = {
  ...columnPairParams,
  dropLast: param.boolean('Leaves out the last category, which becomes all zeros.').default(true),
  handleInvalid: param
    .choice(
      'For nulls and unknown indices: `keep` adds a last category for them, `allow` does so unless the indexer has ' +
        'one for unseen values, which they then join, and `error` fails.',
      ['allow', 'keep', 'error'],
    )
    .default('allow'),
};

const MOST_CATEGORIES = 1_000_000;
const UNSEEN = '__unknown';
const BOOLEANS: Record<string, number> = { false: 0, true: 1 };

interface Categories {
  readonly labels: readonly string[];
  /** The indexer gives the index after the last label to unseen values. */
  readonly hasUnseen: boolean;
}

function indexIn(schema: Schema, name: string): Sql {
  return nanAsNull(sql.id(requireNumbers(schema, name, 'Turn it into indices with StringIndexer.').name));
}

/** Turns a category's index into a sparse vector with a single 1. */
export class OneHotEncoder extends Estimator<typeof params, OneHotEncoderModel> {
  static {
    registerBuiltIn(OneHotEncoder, 'OneHotEncoder', params);
  }

  protected override checkParams(): void {
    columnPairs(this.params);
  }

  /** @internal */
  override categoryColumns(): string[] {
    return this.columns('input');
  }

  protected outputColumns(schema: Schema): Column[] {
    for (const name of this.columns('input')) indexIn(schema, name);
    return this.columns('output').map((name) => unsizedVectorColumn(name, 'sparse'));
  }

  protected async learn(table: Table, schema: Schema): Promise<OneHotEncoderModel> {
    const inputs = this.columns('input').map((name) => requireColumn(schema, name));
    const unlabelled = inputs.filter(({ meta }) => !meta?.labels).map(({ name }) => name);
    const found = await aggregate<[number, number | null, number | null]>(
      table,
      unlabelled.map((name) => {
        const index = indexIn(schema, name);
        return [sql`count(*)`, sql`max(${index})`, sql`min(${index}) FILTER (NOT ${isIndex(index, MOST_CATEGORIES)})`];
      }),
    );
    const categories = inputs.map(({ name, meta }): Categories => {
      if (meta?.labels) return { labels: meta.labels, hasUnseen: meta.hasUnseen ?? false };
      const [rowCount, last, odd] = found[unlabelled.indexOf(name)]!;
      if (rowCount === 0) throw noRows();
      if (odd !== null) {
        const expected = `indices (0, 1, 2 … below ${MOST_CATEGORIES})`;
        throw new UserError(`"${name}" must hold ${expected}, but holds ${odd}. Encode it with StringIndexer first.`);
      }
      return { labels: Array.from({ length: (last ?? -1) + 1 }, (_, index) => String(index)), hasUnseen: false };
    });
    return new OneHotEncoderModel(this.params, categories);
  }
}

export class OneHotEncoderModel extends Model<typeof params, readonly Categories[]> {
  static {
    registerBuiltIn(OneHotEncoderModel, 'OneHotEncoderModel', params);
  }

  /** How many categories each input column has, with the indexer's one for unseen values. */
  get categorySizes(): number[] {
    return this.state.map(({ labels, hasUnseen }) => labels.length + Number(hasUnseen));
  }

  protected apply(table: Table, schema: Schema): Table {
    const { dropLast, handleInvalid } = this.params;
    const columns = columnPairs(this.params).map(({ input, output }, position): Derived => {
      const { labels, hasUnseen } = this.state[position]!;
      refuseOtherLabels(requireColumn(schema, input), labels);
      const known = hasUnseen ? [...labels, UNSEEN] : labels;
      const addsCategory = handleInvalid === 'keep' || (handleInvalid === 'allow' && !hasUnseen);
      const all = addsCategory ? [...known, '__invalid'] : known;
      const names = (dropLast ? all.slice(0, -1) : all).map((label) => `${input}=${label}`);
      const fail = failOn(
        `OneHotEncoder: "${input}" holds `,
        indexIn(schema, input),
        ', which is no category. Set handleInvalid to "allow".',
      );
      const invalid = handleInvalid === 'error' ? fail : all.length - 1;
      // NaN is no index, so it needs no test of its own.
      const index = sql`${sql.id(input)}::DOUBLE`;
      const hot = sql`CASE WHEN ${isIndex(index, known.length)} THEN ${index} ELSE ${invalid} END`;
      const ifKept = (item: Sql): Sql =>
        dropLast ? sql`CASE WHEN ${hot} < ${names.length} THEN [${item}] ELSE [] END` : sql`[${item}]`;
      const vector = { layout: 'sparse', size: names.length, names } as const;
      const encode = ([indices]: [Float64Array]): SparseMatrix =>
        oneHot(indices, known.length, all.length - 1, names.length);
      return {
        column: vectorColumn(output, vector),
        value: sparseVector(ifKept(hot), ifKept(sql`1`)),
        formula: handleInvalid === 'error' ? undefined : formula([numbersOf(requireColumn(schema, input))], encode),
      };
    });
    return derive(table, columns);
  }

  override async audit(table: Table): Promise<void> {
    if (this.params.handleInvalid === 'error') return;
    const schema = await table.schema();
    // If an indexer made the column, that indexer has already warned of the unseen values.
    const sizes = this.categorySizes;
    const checks = this.columns('input').flatMap((name, position) => {
      const input = requireColumn(schema, name);
      const isKnown = (text: string): boolean => isIndexOf(Number(BOOLEANS[text] ?? text), sizes[position]!);
      return input.meta?.labels ? [] : [{ texts: textsOf(input), isKnown }];
    });
    await warnOfUnseen(this.stageName, table, checks, 'They share the last category.');
  }
}

function isIndexOf(value: number, count: number): boolean {
  return Number.isInteger(value) && value >= 0 && value < count;
}

/** A row whose index is not below `known` counts as `invalid`, and one that is not below `size` is all zeros. */
export function oneHot(numbers: Float64Array, known: number, invalid: number, size: number): SparseMatrix {
  const rowCount = numbers.length;
  const [offsets, indices] = [new Int32Array(rowCount + 1), new Int32Array(rowCount)];
  let count = 0;
  for (let row = 0; row < rowCount; row++) {
    const hot = isIndexOf(numbers[row]!, known) ? numbers[row]! : invalid;
    if (hot < size) indices[count++] = hot;
    offsets[row + 1] = count;
  }
  const values = new Float64Array(count).fill(1);
  return { layout: 'sparse', rowCount, size, offsets, indices: indices.subarray(0, count), values };
}
