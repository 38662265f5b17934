import { readOptions, required, rule } from '../../errors/options.ts';
import { UserError } from '../../errors/user-error.ts';
import type { SplitFunction } from '../../pipeline/definition.ts';
import { type Sql, sql } from '../../table/sql.ts';
import type { Table } from '../../table/table.ts';
import { DEFAULT_FOLDS } from './k-fold.ts';
import { splitOf, unless } from './split-sql.ts';
import { MOMENT, type Period, periodFrom, TimeAxis } from './time-axis.ts';

interface TimeOptions {
  /** A column of dates, timestamps or numbers. */
  readonly timeCol?: string;
  /** How long a stretch of validation rows is. The last one ends with the newest row. */
  readonly valPeriod?: Period;
  /** Training leaves out this period before the validation rows. */
  readonly gap?: Period;
  /** Trains on this period only, instead of on everything earlier. */
  readonly trainPeriod?: Period;
}

export interface TimeSplitOptions extends TimeOptions {
  /** Validation starts here. Give this or `valPeriod`. */
  readonly cutoff?: string | number | Date;
}

export interface RollingTimeSplitOptions extends TimeOptions {
  /** 5 by default. */
  readonly numFolds?: number;
}

const RULES = { timeCol: rule.column, valPeriod: periodFrom(1), gap: periodFrom(0), trainPeriod: periodFrom(1) };

interface Fold {
  readonly validates: Sql;
  readonly trains: Sql;
}

/** The moments at which the folds' validation rows start, as a query for one row with a list. */
function periodStarts(table: Table, axis: TimeAxis, valPeriod: Period, numFolds: number): Sql {
  const end = axis.endOf(sql`newest`, valPeriod);
  const starts = Array.from({ length: numFolds }, (_, fold) =>
    axis.before(end, 'valPeriod', valPeriod, numFolds - fold),
  );
  return sql`SELECT [${sql.join(starts)}] FROM (SELECT max(${axis.time}) AS newest FROM ${table})`;
}

/** Cuts the distinct times into one block more than there are folds. The first block takes the remainder. */
function blockStarts(table: Table, axis: TimeAxis, numFolds: number): Sql {
  return sql`
    SELECT list(moment ORDER BY moment) FROM (
      SELECT moment, row_number() OVER (ORDER BY moment DESC) AS age, count(*) OVER () // ${numFolds + 1} AS size
      FROM (SELECT DISTINCT ${axis.time} AS moment FROM ${table})
    ) WHERE age % size = 0 AND age <= size * ${numFolds}`;
}

function foldsOf(axis: TimeAxis, { gap = 0, trainPeriod }: TimeOptions, numFolds: number): Fold[] {
  const time = sql`"#time"`;
  return Array.from({ length: numFolds }, (_, fold) => {
    const start = sql`"#starts"[${fold + 1}]`;
    const trainEnd = axis.before(start, 'gap', gap);
    const isRecent =
      trainPeriod === undefined ? true : sql`${time} >= ${axis.before(trainEnd, 'trainPeriod', trainPeriod)}`;
    const isBeforeNext = fold === numFolds - 1 ? true : sql`${time} < "#starts"[${fold + 2}]`;
    return {
      validates: sql`(${time} >= ${start} AND ${isBeforeNext})`,
      trains: sql`(${time} < ${trainEnd} AND ${isRecent})`,
    };
  });
}

/** Adds `outputs`, which are built from the folds' conditions, once every fold is known to have both kinds of rows. */
function assign(template: string, table: Table, axis: TimeAxis, starts: Sql, folds: Fold[], outputs: Sql): Sql {
  const checks = folds.flatMap(({ validates, trains }, fold) =>
    Object.entries({ validation: validates, training: trains }).map(([part, condition]) => {
      const problem = `${template}: ${folds.length > 1 ? `fold ${fold}` : 'the split'} has no ${part} rows. The times run from `;
      const fix = '. Choose a cutoff, periods or a number of folds that fit within them.';
      const message = sql`concat(${problem}, min("#time"), ' to ', max("#time"), ${fix})`;
      return unless(sql`count(*) > 0 AND bool_or(${condition}) IS NOT TRUE`, message, sql`true`);
    }),
  );
  return sql`
    WITH starts AS MATERIALIZED (${starts}),
      timed AS NOT MATERIALIZED (SELECT *, ${axis.time} AS "#time", (FROM starts) AS "#starts" FROM ${table})
    SELECT * EXCLUDE ("#time", "#starts"), ${outputs} FROM timed
    WHERE (SELECT ${sql.join(checks, sql` AND `)} FROM timed)`;
}

/** Trains on the rows before a moment, and validates on the rest. */
export function timeSplit(options: TimeSplitOptions = {}): SplitFunction {
  const template = 'timeSplit';
  return (table, { params }) => {
    const settings = readOptions(template, { ...RULES, cutoff: MOMENT }, options, params);
    const { timeCol, cutoff, valPeriod } = settings;
    if ((cutoff === undefined) === (valPeriod === undefined)) {
      throw new UserError(`${template} needs one of cutoff, such as "2024-06-01", and valPeriod, such as "30 days".`);
    }
    return splitOf(
      template,
      table,
      (schema) => {
        const axis = new TimeAxis(template, schema, required(template, 'timeCol', timeCol));
        const starts =
          cutoff === undefined
            ? periodStarts(table, axis, valPeriod!, 1)
            : sql`SELECT [${axis.moment('cutoff', cutoff)}]`;
        const fold = foldsOf(axis, settings, 1)[0]!;
        const isTrain = sql`CASE WHEN ${fold.trains} THEN true WHEN ${fold.validates} THEN false END AS is_train`;
        return assign(template, table, axis, starts, [fold], isTrain);
      },
      { timeCol, gap: settings.gap },
    );
  };
}

/** Folds that follow each other in time. Each trains only on rows from before its own. */
export function rollingTimeSplit(options: RollingTimeSplitOptions = {}): SplitFunction {
  const template = 'rollingTimeSplit';
  return (table, { params }) => {
    const settings = readOptions(template, { ...RULES, numFolds: rule.integer({ min: 2 }) }, options, params);
    const { timeCol, valPeriod, numFolds = DEFAULT_FOLDS } = settings;
    return splitOf(
      template,
      table,
      (schema) => {
        const axis = new TimeAxis(template, schema, required(template, 'timeCol', timeCol));
        const starts =
          valPeriod === undefined ? blockStarts(table, axis, numFolds) : periodStarts(table, axis, valPeriod, numFolds);
        const folds = foldsOf(axis, settings, numFolds);
        const validated = folds.map(({ validates }, fold) => sql`WHEN ${validates} THEN ${fold}`);
        const trained = folds.map(({ trains }, fold) => sql`CASE WHEN ${trains} THEN ${fold} END`);
        const outputs = sql`
        CASE ${sql.join(validated, sql` `)} END AS fold,
        list_filter([${sql.join(trained)}], lambda "#fold": "#fold" IS NOT NULL) AS train_folds`;
        return assign(template, table, axis, starts, folds, outputs);
      },
      { timeCol, gap: settings.gap },
    );
  };
}
