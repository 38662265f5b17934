import { rule } from '../../errors/options.ts';
import { UserError } from '../../errors/user-error.ts';
import { warn } from '../../errors/warnings.ts';
import type { Importances } from '../../ml/core/predictor-contract.ts';
import { predictorsOf } from '../../ml/core/predictor-of.ts';
import { importancesOf } from '../../models/importances.ts';
import type { PostContext, PostStep } from '../../pipeline/definition.ts';
import { importanceChart } from '../../report/charts/importances.ts';
import { html } from '../../report/html.ts';
import { renderPage } from '../../report/page.ts';
import { sql } from '../../table/sql.ts';
import { Table } from '../../table/table.ts';
import { IMPORTANCE_COLUMN_RULES, type ImportanceColumns, importanceColumns } from './importance-columns.ts';
import { type PostTemplateOptions, postTemplate } from './post-template.ts';

interface TypeSetting {
  /** For trees. Linear models give standardised coefficients whatever it is. */
  readonly importanceType?: 'gain' | 'split';
}

const IMPORTANCE_TYPE = rule.choice(['gain', 'split']);

async function readImportances({ importanceType }: TypeSetting, context: PostContext): Promise<Importances> {
  const { name, estimators } = await context.trained();
  const importances = importancesOf(estimators, importanceType);
  if (predictorsOf(estimators[0]!).length > 1) {
    warn(
      'partialImportances',
      `these importances are those of the last model in "${name}" alone. permutationImportances covers the whole.`,
    );
  }
  if (importances) return importances;
  throw new UserError(`"${name}" has no importances of its own. Use permutationImportances, which suits any model.`);
}

/** A table of the model's features, the most important first. */
export function featureImportances(options: PostTemplateOptions & TypeSetting & ImportanceColumns = {}): PostStep {
  return postTemplate<TypeSetting & ImportanceColumns>(
    {
      name: 'featureImportances',
      rules: { importanceType: IMPORTANCE_TYPE, ...IMPORTANCE_COLUMN_RULES },
      defaults: { output: 'feature_importances', extension: 'csv', tags: ['train'] },
      check: importanceColumns,
      async build(settings, context) {
        const { features } = await readImportances(settings, context);
        const columns = importanceColumns(settings);
        return Table.fromRows(features.map((feature) => ({ ...feature }))).select(
          sql`name AS ${sql.id(columns.feature)}`,
          sql`importance::DOUBLE AS ${sql.id(columns.importance)}`,
        );
      },
    },
    options,
  );
}

interface PlotSettings extends TypeSetting {
  readonly topFeatures?: number;
}

/** A bar chart of the most important features, as one HTML file that works offline. */
export function featureImportancesPlot(options: PostTemplateOptions & PlotSettings = {}): PostStep {
  return postTemplate<PlotSettings>(
    {
      name: 'featureImportancesPlot',
      rules: { importanceType: IMPORTANCE_TYPE, topFeatures: rule.integer({ min: 1 }) },
      defaults: { output: 'feature_importances_plot', extension: 'html', tags: ['train'] },
      async build({ topFeatures = 30, ...settings }, context) {
        const { measure, features } = await readImportances(settings, context);
        const chart = importanceChart({ measure, features: features.slice(0, topFeatures), count: features.length });
        return renderPage('Feature importances', html`<main><section>${chart}</section></main>`);
      },
    },
    options,
  );
}
