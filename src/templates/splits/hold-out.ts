import { readOptions, required, rule } from '../../errors/options.ts';
import { UserError } from '../../errors/user-error.ts';
import type { SplitFunction } from '../../pipeline/definition.ts';
import { rowHash } from '../../table/row-hash.ts';
import { requireColumn, type Schema } from '../../table/schema.ts';
import { type Sql, sql } from '../../table/sql.ts';
import type { Table } from '../../table/table.ts';
import { groupSizes, joinGroups, rowCount, shuffled, splitOf, unless } from './split-sql.ts';

export interface HoldOutOptions {
  /** The share of rows to train on, 0.8 by default. */
  readonly trainRatio?: number;
  readonly seed?: number;
  /** Gives every class the same share in both parts. */
  readonly stratify?: boolean;
  /** The classes to stratify by. The pipeline's label by default. */
  readonly labelCol?: string;
  /** Keeps the rows that share a value of this column together. */
  readonly groupCol?: string;
}

const RULES = {
  trainRatio: rule.number({ above: 0, below: 1 }),
  seed: rule.integer(),
  stratify: rule.boolean,
  labelCol: rule.column,
  groupCol: rule.column,
};

/** Beyond this, chance moves the share by about 0.001, which is not worth a sort and a second hash of every row. */
const MOST_ROWS_CUT_EXACTLY = 200_000;

function byRow(table: Table, draw: Sql, ratio: number): Sql {
  const count = sql`count(*) OVER ()`;
  const exactCut = sql`
    SELECT draw FROM (SELECT ${draw} AS draw FROM ${table} WHERE ${rowCount(table)} <= ${MOST_ROWS_CUT_EXACTLY})
    QUALIFY row_number() OVER (ORDER BY draw) = greatest(1, least(round(${count} * ${ratio}), ${count} - 1))`;
  return sql`SELECT *, ${draw} <= coalesce((${exactCut}), ${ratio}) AS is_train FROM ${table}`;
}

/** Walks through the classes in turn, and takes a row whenever the training rows fall behind their share. */
function byClass(table: Table, order: Sql, ratio: number): Sql {
  const place = sql`row_number() OVER (ORDER BY ${order})`;
  return sql`SELECT *, round(${place} * ${ratio}) > round((${place} - 1) * ${ratio}) AS is_train FROM ${table}`;
}

/** Lays the shuffled groups end to end, and cuts at the border that is nearest to the ratio. */
function byGroup(table: Table, schema: Schema, groupCol: string, seed: number, ratio: number): Sql {
  const isTrain = sql`reach = size OR (reach < total AND reach - size / 2 < total * ${ratio})`;
  const message = `holdOut needs at least 2 groups, but "${groupCol}" has one value. Choose another groupCol.`;
  const groups = sql`
    SELECT member, ${unless(sql`size = total`, message, isTrain)} AS is_train
    FROM (
      SELECT *, sum(size) OVER (ORDER BY ${shuffled(['member'], seed)}) AS reach, sum(size) OVER () AS total
      FROM (${groupSizes('holdOut', table, schema, groupCol)})
    )`;
  return joinGroups(table, groupCol, groups, 'is_train');
}

/** Splits the rows once, at random, into training and validation rows. */
export function holdOut(options: HoldOutOptions = {}): SplitFunction {
  return (table, context) => {
    const settings = readOptions('holdOut', RULES, options, context.params);
    const { trainRatio = 0.8, seed = 0, stratify = false, labelCol = context.labelCol, groupCol } = settings;
    if (stratify && groupCol !== undefined) {
      throw new UserError('holdOut can stratify or keep groups together, not both. Set stratify or groupCol.');
    }
    return splitOf(
      'holdOut',
      table,
      (schema) => {
        if (groupCol !== undefined) return byGroup(table, schema, groupCol, seed, trainRatio);
        if (!stratify) return byRow(table, rowHash(context.keys, seed), trainRatio);
        const label = requireColumn(schema, required('holdOut', 'labelCol', labelCol));
        return byClass(table, sql`${sql.id(label.name)}, ${shuffled(context.keys, seed)}`, trainRatio);
      },
      { groupCol },
    );
  };
}
