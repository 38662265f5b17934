import type { Diagnostics } from '../../nodes/post/diagnostics/diagnose.ts';
import { counted, figure } from '../../values/format.ts';
import { classificationCharts } from '../charts/classification.ts';
import { regressionCharts } from '../charts/regression.ts';
import { grid, type Html, html, numbers, panel, type Section, SPLIT_NAMES, table } from '../html.ts';
import type { RunReport } from '../run-report.ts';

function foldTable(folds: NonNullable<Diagnostics['folds']>): Html {
  const names = Object.keys(folds[0]!.metrics);
  const columns = names.map((name) => folds.map(({ metrics }) => Number(metrics[name])));
  const mean = (values: readonly number[]): number => values.reduce((sum, value) => sum + value, 0) / values.length;
  const deviation = (values: readonly number[]): number => Math.sqrt(mean(values.map((x) => (x - mean(values)) ** 2)));
  const summary = columns.map(
    (values) => html`<strong>${figure(mean(values))}</strong><small>± ${figure(deviation(values))}</small>`,
  );
  return panel(
    'Scores by fold',
    'Each fold is predicted by a model that has not seen it.',
    table(
      [{ title: 'Fold' }, ...numbers(...names)],
      [
        ...folds.map(({ fold, metrics }) => [fold, ...names.map((name) => figure(metrics[name]))]),
        ['Mean', ...summary],
      ],
    ),
  );
}

export function predictionSections({ diagnostics }: RunReport): Section[] {
  return Array.from(diagnostics, ([split, { rows, weightCol, classes, residuals, folds }]) => ({
    title: `${SPLIT_NAMES[split]} predictions`,
    remark: `${counted(rows, 'row')}${weightCol === undefined ? '' : `, weighted by ${weightCol}`}`,
    content: [
      grid(classes && classificationCharts(classes), residuals && regressionCharts(residuals, rows)),
      folds && foldTable(folds),
    ],
  }));
}
