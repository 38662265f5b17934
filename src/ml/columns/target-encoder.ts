import { UserError } from '../../errors/user-error.ts';
import { type Column, column, requireColumn, type Schema } from '../../table/schema.ts';
import { type Sql, sql } from '../../table/sql.ts';
import type { Table } from '../../table/table.ts';
import { Estimator } from '../core/estimator.ts';
import type { FitContext, FitResult } from '../core/fit-context.ts';
import { param } from '../core/param.ts';
import { requireNumbers } from '../core/predictor.ts';
import { registerBuiltIn } from '../core/registry.ts';
import { Model } from '../core/transformer.ts';
import { derive } from '../memory/derived.ts';
import { textsOf } from '../memory/readers.ts';
import { categoryText, refuseOtherLabels, requireCategories } from './category.ts';
import { warnOfUnseen } from './category-counts.ts';
import { columnPairParams, columnPairs } from './column-pairs.ts';
import { failOn } from './invalid-values.ts';
import { indexOfText, numberAt, positionsOf } from './lookup.ts';
import { encodingsOf, FOLD, type TargetTotals, targetTotals, withFolds } from './target-totals.ts';

const params = {
  ...columnPairParams,
  labelCol: param.column('fit', 'The label.').default('label'),
  targetType: param
    .choice('`binary` labels are two whole numbers, and `continuous` ones any number.', ['binary', 'continuous'])
    .default('binary'),
  smoothing: param.number('How many rows with the overall mean are added to each category.', { min: 0 }).default(0),
  handleInvalid: param
    .choice('For unseen categories: `keep` gives the overall mean and `error` fails.', ['keep', 'error'])
    .default('keep'),
  numFolds: param.integer('The folds for encoding the training rows themselves.', { min: 2, max: 100 }).default(5),
  seed: param.integer('Decides the folds.').default(0),
};

interface Encoding {
  readonly sqlType: string;
  /** The labels of the indexer that made the column, if there was one. */
  readonly labels?: readonly string[];
  readonly categories: readonly string[];
  /** One for each category, then one for null and one for unseen categories. */
  readonly values: readonly number[];
}

/** Where a row's encoding stands among the values, or null for an unseen category. */
function slotOf(text: Sql, categories: readonly string[]): Sql {
  return sql`coalesce(${indexOfText(categories, text)}, CASE WHEN ${text} IS NULL THEN ${categories.length} END)`;
}

/**
 * Replaces a category with the mean label of its rows. In a pipeline and in `fitTransform`, a training row is encoded
 * from the other folds alone, so that its own label never leaks into its features.
 */
export class TargetEncoder extends Estimator<typeof params, TargetEncoderModel> {
  static {
    registerBuiltIn(TargetEncoder, 'TargetEncoder', params);
  }

  protected override checkParams(): void {
    const { labelCol } = this.params;
    if (columnPairs(this.params).every(({ input }) => input !== labelCol)) return;
    throw new UserError(`the label "${labelCol}" cannot be an input. Leave it out.`);
  }

  /** @internal */
  override categoryColumns(): string[] {
    return this.columns('input');
  }

  protected outputColumns(schema: Schema): Column[] {
    requireNumbers(schema, this.params.labelCol, 'Turn it into 0 and 1, as with StringIndexer.');
    for (const name of this.columns('input')) requireCategories(schema, name);
    return this.columns('output').map((name) => column(name, 'DOUBLE'));
  }

  #modelOf(schema: Schema, totals: readonly TargetTotals[]): TargetEncoderModel {
    const encodings = this.columns('input').map((name, position) => {
      const { sqlType, meta } = requireColumn(schema, name);
      const { categories } = totals[position]!;
      return {
        sqlType,
        labels: meta?.labels,
        categories,
        values: encodingsOf(totals[position]!, this.params.smoothing),
      };
    });
    return new TargetEncoderModel(this.params, encodings);
  }

  protected async learn(table: Table, schema: Schema): Promise<TargetEncoderModel> {
    return this.#modelOf(schema, await targetTotals(table, this.columns('input'), this.params));
  }

  protected override async learnAndTransform(
    table: Table,
    schema: Schema,
    context: FitContext,
  ): Promise<FitResult<TargetEncoderModel>> {
    const { numFolds, seed, smoothing } = this.params;
    const folded = await withFolds(table, numFolds, seed, context.hasCopies);
    const fold = sql.id(FOLD);
    const totals = await targetTotals(table, this.columns('input'), this.params, folded);
    const columns = columnPairs(this.params).map(({ input, output }, position) => {
      const byFold = Array.from({ length: numFolds }, (_, heldOut) =>
        encodingsOf(totals[position]!, smoothing, heldOut),
      );
      const slot = slotOf(categoryText(requireColumn(schema, input)), totals[position]!.categories);
      return { name: output, value: numberAt(byFold.flat(), sql`(${fold} * ${byFold[0]!.length} + ${slot})::DOUBLE`) };
    });
    const model = this.#modelOf(schema, totals);
    return {
      model,
      train: folded.withColumns(columns).drop(FOLD),
      validation: context.validation && model.transform(context.validation),
    };
  }
}

export class TargetEncoderModel extends Model<typeof params, readonly Encoding[]> {
  static {
    registerBuiltIn(TargetEncoderModel, 'TargetEncoderModel', params);
  }

  #lookups(schema: Schema): { input: Column; output: string; values: readonly number[]; text: Sql; slot: Sql }[] {
    return columnPairs(this.params).map(({ input: name, output }, position) => {
      const { sqlType, labels, categories, values } = this.state[position]!;
      const input = requireCategories(schema, name);
      refuseOtherLabels(input, labels);
      const text = categoryText(input, sqlType);
      return { input, output, values, text, slot: slotOf(text, categories) };
    });
  }

  protected apply(table: Table, schema: Schema): Table {
    const columns = this.#lookups(schema).map(({ input, output, values, text, slot }) => {
      const fail = failOn(
        `TargetEncoder: "${input.name}" holds `,
        text,
        ', which the fit never saw. Set handleInvalid to "keep".',
      );
      const unseen = this.params.handleInvalid === 'keep' ? values.at(-1) : fail;
      return { column: column(output, 'DOUBLE'), value: sql`coalesce(${numberAt(values, slot)}, ${unseen})` };
    });
    return derive(table, columns);
  }

  override async audit(table: Table): Promise<void> {
    if (this.params.handleInvalid === 'error') return;
    const schema = await table.schema();
    const checks = this.columns('input').flatMap((name, position) => {
      const [input, { sqlType, categories }] = [requireCategories(schema, name), this.state[position]!];
      const isKnown = (text: string): boolean => positionsOf(categories).has(text);
      return input.meta?.labels ? [] : [{ texts: textsOf(input, sqlType), isKnown }];
    });
    await warnOfUnseen(this.stageName, table, checks, 'They get the overall mean.');
  }
}
