import { readOptions, required, rule } from '../../errors/options.ts';
import type { SplitFunction } from '../../pipeline/definition.ts';
import { type Sql, sql } from '../../table/sql.ts';
import { DEFAULT_FOLDS, FOLD_RULES, type KFoldOptions } from './k-fold.ts';
import { groupSizes, joinGroups, shuffled, splitOf, unless } from './split-sql.ts';

export interface GroupKFoldOptions extends KFoldOptions {
  /** Rows that share a value of this column stay in one fold. */
  readonly groupCol?: string;
}

/** Every group beyond this many for each fold holds less than a twentieth of a fold. */
const LARGE_GROUPS_PER_FOLD = 20;

/**
 * The large groups go one by one, largest first, to the lightest fold. That takes a step for each, so the small ones
 * are instead shuffled, laid end to end and cut to fill the room that each fold has left.
 */
function assignFolds(sizes: Sql, numFolds: number, seed: number, tooFew: string): Sql {
  const large = LARGE_GROUPS_PER_FOLD * numFolds;
  const shuffle = shuffled(['member'], seed);
  return sql`
    WITH RECURSIVE
      ranked AS MATERIALIZED (SELECT *, row_number() OVER (ORDER BY size DESC, ${shuffle}) AS place FROM (${sizes})),
      large AS MATERIALIZED (FROM ranked WHERE place <= ${large}),
      dealt(place, fold, loads) AS (
        SELECT 0::BIGINT, NULL::INTEGER, ${new Array(numFolds).fill(0)}::BIGINT[]
        UNION ALL
        SELECT large.place, lightest - 1, list_transform(loads, lambda held, slot: held + if(slot = lightest, size, 0))
        FROM (SELECT *, list_position(loads, list_min(loads)) AS lightest FROM dealt) previous
        JOIN large ON large.place = previous.place + 1
      ),
      room AS (
        SELECT fold, greatest(0, (SELECT sum(size) FROM ranked) / ${numFolds} - loads[fold + 1]) AS free
        FROM (SELECT arg_max(loads, place) AS loads FROM dealt), range(${numFolds}) folds(fold)
      ),
      stretches AS (
        SELECT fold, (sum(free) OVER (ORDER BY fold) - free) / sum(free) OVER () AS start FROM room WHERE free > 0
      ),
      small AS (
        SELECT member, (sum(size) OVER (ORDER BY ${shuffle}) - size / 2) / sum(size) OVER () AS middle
        FROM ranked WHERE place > ${large}
      )
    SELECT member, (${unless(sql`count(*) OVER () < ${numFolds}`, tooFew, sql`fold`)})::INTEGER AS fold
    FROM large JOIN dealt USING (place)
    UNION ALL
    SELECT member, fold::INTEGER FROM small ASOF JOIN stretches ON middle >= start`;
}

/** Folds of about equal size that no group crosses. */
export function groupKFold(options: GroupKFoldOptions = {}): SplitFunction {
  const template = 'groupKFold';
  return (table, { params }) => {
    const settings = readOptions(template, { ...FOLD_RULES, groupCol: rule.column }, options, params);
    const { numFolds = DEFAULT_FOLDS, seed = 0 } = settings;
    const groupCol = required(template, 'groupCol', settings.groupCol);
    const tooFew = `${template}: "${groupCol}" has fewer groups than the ${numFolds} folds. Lower numFolds.`;
    return splitOf(
      template,
      table,
      (schema) => {
        const groups = assignFolds(groupSizes(template, table, schema, groupCol), numFolds, seed, tooFew);
        return joinGroups(table, groupCol, groups, 'fold');
      },
      { groupCol },
    );
  };
}
