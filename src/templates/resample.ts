import { readOptions, required, rule } from '../errors/options.ts';
import type { SplitFunction } from '../pipeline/definition.ts';
import { isNumeric, requireColumn } from '../table/schema.ts';
import { type Sql, sql } from '../table/sql.ts';
import { groupSizes, shuffled, unless } from './splits/split-sql.ts';

export interface ResampleOptions {
  /** The size of the rarest class as a share of the most common, afterwards. 1 by default: all equal. */
  readonly samplingRatio?: number;
  /** The pipeline's label by default. */
  readonly labelCol?: string;
  readonly seed?: number;
}

const RULES = { samplingRatio: rule.number({ above: 0, max: 1 }), labelCol: rule.column, seed: rule.integer() };

/** Brings each class from `size` rows to its `target`, using every row as often as any other, give or take one. */
function resample(template: string, options: ResampleOptions, target: (ratio: number) => Sql): SplitFunction {
  return (table, context) => {
    const settings = readOptions(template, RULES, options, context.params);
    const { samplingRatio = 1, seed = 0 } = settings;
    const labelCol = required(template, 'labelCol', settings.labelCol ?? context.labelCol);
    return table.withSchema((schema) => {
      const label = sql.id(labelCol);
      const isQuantity = isNumeric(requireColumn(schema, labelCol)) ? sql`member <> round(member)` : sql`false`;
      const message = `${template} needs classes, but "${labelCol}" holds fractions. Set labelCol to a column of classes.`;
      const classes = sql`
        SELECT member AS "#class", size AS "#size", (${unless(isQuantity, message, target(samplingRatio))})::BIGINT AS "#target"
        FROM (${groupSizes(template, table, schema, labelCol)})`;
      const place = sql`row_number() OVER (PARTITION BY ${label} ORDER BY ${shuffled(context.keys, seed)})`;
      return sql`
        SELECT * EXCLUDE ("#class", "#size", "#target", "#place", "#copy") FROM (
          SELECT *, unnest(range("#target" // "#size" + ("#place" <= "#target" % "#size")::INTEGER)) AS "#copy"
          FROM (SELECT *, ${place} AS "#place" FROM ${table}) JOIN (${classes}) ON ${label} = "#class"
        )`;
    });
  };
}

/** For `trainOnly`: repeats rows of the rarer classes. */
export function oversample(options: ResampleOptions = {}): SplitFunction {
  return resample('oversample', options, (ratio) => sql`greatest(size, round(max(size) OVER () * ${ratio}))`);
}

/** For `trainOnly`: drops rows of the more common classes. */
export function undersample(options: ResampleOptions = {}): SplitFunction {
  return resample('undersample', options, (ratio) => sql`least(size, round(min(size) OVER () / ${ratio}))`);
}
