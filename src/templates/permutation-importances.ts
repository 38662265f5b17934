import { UserError } from '../errors/user-error.ts';
import { checkMetricNames, computeMetrics, higherIsBetter } from '../ml/metrics/compute-metrics.ts';
import type { HeldOut, PostStep, PredictionColumns } from '../pipeline/definition.ts';
import { rowHash } from '../table/row-hash.ts';
import { requireColumn } from '../table/schema.ts';
import { sql } from '../table/sql.ts';
import { Table } from '../table/table.ts';
import { IMPORTANCE_COLUMN_RULES, type ImportanceColumns, importanceColumns } from './importance-columns.ts';
import { type PostTemplateOptions, postTemplate } from './post-template.ts';
import { SEED, wholeNumberFrom } from './template-settings.ts';

interface Settings extends ImportanceColumns {
  readonly permutationMetric?: string;
  readonly numRepeats?: number;
  /** Of each fold, no more rows than this are used. */
  readonly permutationRows?: number;
  readonly seed?: number;
}

const POSITION = '#position';

function defaultMetric({ task, probabilityCol }: PredictionColumns): string {
  if (task === 'regression') return 'rmse';
  return probabilityCol === undefined ? 'accuracy' : 'logLoss';
}

/** At most `count` rows in a seeded random order, numbered, and held in memory because they are read many times. */
async function draw(rows: Table, count: number, seed: number): Promise<Table> {
  const numbered = sql`SELECT *, row_number() OVER () AS ${sql.id(POSITION)} FROM ${rows}`;
  const drawn = Table.fromSql(numbered)
    .orderBy(rowHash([POSITION], seed))
    .limit(count);
  const schema = await drawn.schema();
  const held = Table.fromArrow(await drawn.toArrow());
  return held.withColumns(schema.map(({ name, meta }) => ({ name, value: sql.id(name), meta })));
}

function shuffle(rows: Table, name: string, seed: number): Table {
  const order = rowHash([POSITION], seed);
  return rows.withSchema((schema) => {
    const values = sql`SELECT ${sql.id(name)} AS "#shuffled" FROM ${rows} ORDER BY ${order}`;
    return Table.fromSql(sql`SELECT * FROM ${rows} POSITIONAL JOIN (${values})`)
      .withColumns([{ name, value: sql.id('#shuffled'), meta: requireColumn(schema, name).meta }])
      .drop('#shuffled');
  });
}

/** How much worse a metric gets on held-out rows when one of the model's inputs is shuffled. */
export function permutationImportances(options: PostTemplateOptions & Settings = {}): PostStep {
  return postTemplate<Settings>(
    {
      name: 'permutationImportances',
      rules: {
        permutationMetric: { expected: "a metric's name", accepts: (value) => typeof value === 'string' },
        numRepeats: wholeNumberFrom(1),
        permutationRows: wholeNumberFrom(2),
        seed: SEED,
        ...IMPORTANCE_COLUMN_RULES,
      },
      defaults: { output: 'permutation_importances', extension: 'csv', tags: ['train'] },
      check(settings) {
        importanceColumns(settings);
        if (settings.permutationMetric !== undefined) checkMetricNames([settings.permutationMetric]);
      },
      async build(settings, context) {
        const { name, inputs, columns, heldOut } = await context.trained();
        if (inputs.length === 0) throw new UserError(`it is not known which columns "${name}" reads.`);
        const { permutationMetric: metric = defaultMetric(columns), numRepeats = 5, seed = 0 } = settings;
        const parts: HeldOut[] = [];
        for (const { rows, predict } of await heldOut())
          parts.push({ rows: await draw(rows, settings.permutationRows ?? 20_000, seed), predict });
        const loss = async (change: (rows: Table) => Table): Promise<number> => {
          const [first, ...others] = parts.map(({ rows, predict }) => predict(change(rows)));
          const score = (await computeMetrics(first!.union(...others), [metric], columns))[metric]!;
          return higherIsBetter(metric) ? -score : score;
        };
        const intact = await loss((rows) => rows);
        const losses = [];
        for (const feature of inputs) {
          for (let repeat = 1; repeat <= numRepeats; repeat++)
            losses.push({ feature, loss: (await loss((rows) => shuffle(rows, feature, seed + repeat))) - intact });
        }
        const { feature, importance } = importanceColumns(settings);
        return sql`
          SELECT feature AS ${sql.id(feature)}, avg(loss) AS ${sql.id(importance)},
            stddev_pop(loss) AS ${sql.id(`${importance}_std`)}
          FROM ${Table.fromRows(losses)} GROUP BY 1 ORDER BY 2 DESC, 1`;
      },
    },
    options,
  );
}
