import { rule } from '../../errors/options.ts';
import { UserError } from '../../errors/user-error.ts';
import { checkMetricNames, higherIsBetter } from '../../ml/metrics/compute-metrics.ts';
import type { PostStep, PredictionColumns } from '../../pipeline/definition.ts';
import { sql } from '../../table/sql.ts';
import { Table } from '../../table/table.ts';
import { IMPORTANCE_COLUMN_RULES, type ImportanceColumns, importanceColumns } from './importance-columns.ts';
import { type PostTemplateOptions, postTemplate } from './post-template.ts';
import { scoreShuffled } from './score-shuffled.ts';

interface Settings extends ImportanceColumns {
  readonly permutationMetric?: string;
  readonly numRepeats?: number;
  /** No more rows than this are used, of all folds together. */
  readonly permutationRows?: number;
  readonly seed?: number;
}

function defaultMetric({ task, probabilityCol }: PredictionColumns): string {
  if (task === 'regression') return 'rmse';
  return probabilityCol === undefined ? 'accuracy' : 'logLoss';
}

/** How much worse a metric gets on held-out rows when one of the model's inputs is shuffled. */
export function permutationImportances(options: PostTemplateOptions & Settings = {}): PostStep {
  return postTemplate<Settings>(
    {
      name: 'permutationImportances',
      rules: {
        permutationMetric: rule.text("a metric's name"),
        numRepeats: rule.integer({ min: 1 }),
        permutationRows: rule.integer({ min: 2 }),
        seed: rule.integer(),
        ...IMPORTANCE_COLUMN_RULES,
      },
      defaults: { output: 'permutation_importances', extension: 'csv', tags: ['train'] },
      check(settings) {
        importanceColumns(settings);
        if (settings.permutationMetric !== undefined) checkMetricNames([settings.permutationMetric]);
      },
      async build(settings, context) {
        const trained = await context.trained();
        if (trained.inputs.length === 0) throw new UserError(`it is not known which columns "${trained.name}" reads.`);
        const { permutationMetric: metric = defaultMetric(trained.columns) } = settings;
        const { numRepeats = 5, permutationRows: mostRows = 20_000, seed = 0 } = settings;
        const shuffles = trained.inputs.flatMap((column) =>
          Array.from({ length: numRepeats }, (_, repeat) => ({ column, seed: seed + repeat + 1 })),
        );
        const [intact, ...scores] = await scoreShuffled(trained, [{ seed }, ...shuffles], { metric, mostRows, seed });
        const losses = scores.map((score, index) => ({
          feature: shuffles[index]!.column,
          loss: higherIsBetter(metric) ? intact! - score : score - intact!,
        }));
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
