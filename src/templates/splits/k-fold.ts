import { readOptions, required, rule } from '../../errors/options.ts';
import type { SplitFunction } from '../../pipeline/definition.ts';
import { requireColumn } from '../../table/schema.ts';
import { type Sql, sql } from '../../table/sql.ts';
import type { Table } from '../../table/table.ts';
import { rowCount, shuffled, splitOf, unless } from './split-sql.ts';

export interface KFoldOptions {
  /** 5 by default. */
  readonly numFolds?: number;
  readonly seed?: number;
}

export interface StratifiedKFoldOptions extends KFoldOptions {
  /** The pipeline's label by default. */
  readonly labelCol?: string;
}

export const DEFAULT_FOLDS = 5;
export const FOLD_RULES = { numFolds: rule.integer({ min: 2 }), seed: rule.integer() };

/** Deals the rows out like cards, so any run of neighbours in `order` spreads evenly over the folds. */
function deal(template: string, table: Table, order: Sql, numFolds: number): Sql {
  const fold = unless(
    sql`${rowCount(table)} < ${numFolds}`,
    `${template}: there are fewer rows than the ${numFolds} folds. Lower numFolds.`,
    sql`(row_number() OVER (ORDER BY ${order}) - 1) % ${numFolds}`,
  );
  return sql`SELECT *, (${fold})::INTEGER AS fold FROM ${table}`;
}

/** Random folds whose sizes differ by at most one row. */
export function kFold(options: KFoldOptions = {}): SplitFunction {
  return (table, { params, keys }) => {
    const { numFolds = DEFAULT_FOLDS, seed = 0 } = readOptions('kFold', FOLD_RULES, options, params);
    return splitOf('kFold', table, () => deal('kFold', table, shuffled(keys, seed), numFolds));
  };
}

/** Random folds whose counts of each class differ by at most one row. */
export function stratifiedKFold(options: StratifiedKFoldOptions = {}): SplitFunction {
  const template = 'stratifiedKFold';
  return (table, context) => {
    const settings = readOptions(template, { ...FOLD_RULES, labelCol: rule.column }, options, context.params);
    const { numFolds = DEFAULT_FOLDS, seed = 0, labelCol = context.labelCol } = settings;
    return splitOf(template, table, (schema) => {
      const label = requireColumn(schema, required(template, 'labelCol', labelCol));
      return deal(template, table, sql`${sql.id(label.name)}, ${shuffled(context.keys, seed)}`, numFolds);
    });
  };
}
