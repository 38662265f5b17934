import type { ClassDiagnostics } from '../../nodes/post/diagnostics/classes.ts';
import type { Diagnostics } from '../../nodes/post/diagnostics/diagnose.ts';
import type { Residuals } from '../../nodes/post/diagnostics/residuals.ts';
import { counted, figure, percent, shorten, whole } from '../../values/format.ts';
import { axis, COLORS, chart, guide, legend, plain } from '../charts/chart.ts';
import { type Content, grid, type Html, html, numbers, panel, type Section, SPLIT_NAMES, table } from '../html.ts';
import type { RunReport } from '../run-report.ts';
import { decisionTables } from './decisions.ts';

type Curve = ClassDiagnostics['curves'][number];

const UNIT = { range: [-0.02, 1.02], dtick: 0.25 };

function confusionMatrix({ names, confusion }: ClassDiagnostics): Html {
  const label = (name: string): Html => html`<span title="${shorten(name, 200)}">${shorten(name, 16)}</span>`;
  const rows = confusion.map((counts, actual) => {
    const total = counts.reduce((sum, count) => sum + count, 0);
    const cells = counts.map((count, predicted) => {
      const share = total === 0 ? 0 : count / total;
      const kind = predicted === actual ? 'right' : 'wrong';
      return html`<td class="${kind}" style="--share:${share.toFixed(3)};--width:${Math.floor(85 / names.length)}%">${figure(count, 3)}<small>${percent(share)}</small></td>`;
    });
    return html`<tr><th scope="row">${label(names[actual]!)}</th>${cells}</tr>`;
  });
  const head = names.map((name) => html`<th scope="col">${label(name)}</th>`);
  return panel(
    'Confusion matrix',
    'Actual down, predicted across',
    html`<div class="scroll"><table class="matrix${names.length > 4 && ' dense'}"><tr><td></td>${head}</tr>${rows}</table></div>`,
  );
}

function traces(curves: readonly Curve[], trace: (curve: Curve) => object): object[] {
  return curves.map((curve, index) => ({
    name: plain(shorten(curve.name, 20)),
    mode: 'lines',
    line: { color: COLORS[index], width: 2 },
    ...trace(curve),
  }));
}

function rocChart(curves: readonly Curve[], caption: Content): Html {
  const lines = traces(curves, ({ points, positives, negatives }) => ({
    x: [0, ...points.map(([, , wrong]) => wrong / negatives)],
    y: [0, ...points.map(([, right]) => right / positives)],
    customdata: [1, ...points.map(([threshold]) => threshold)],
    hovertemplate: 'threshold %{customdata:.3~g}<br>true positives %{y:.1%}<br>false positives %{x:.1%}',
  }));
  const layout = { xaxis: axis('false positive rate', UNIT), yaxis: axis('true positive rate', UNIT) };
  return chart({ title: 'ROC curve', caption, data: [guide([0, 1], [0, 1]), ...lines], layout });
}

function prChart(curves: readonly Curve[], caption: Content): Html {
  const lines = traces(curves, ({ points, positives }) => ({
    x: points.map(([, right]) => right / positives),
    y: points.map(([, right, wrong]) => right / (right + wrong)),
    customdata: points.map(([threshold]) => threshold),
    hovertemplate: 'threshold %{customdata:.3~g}<br>precision %{y:.1%}<br>recall %{x:.1%}',
    ...(points.length < 10 && { mode: 'lines+markers' }),
  }));
  const chance = curves.map(({ positives, negatives }) => positives / (positives + negatives));
  const guides = chance.length === 1 ? [guide([0, 1], [chance[0]!, chance[0]!])] : [];
  const layout = { xaxis: axis('recall', UNIT), yaxis: axis('precision', UNIT) };
  return chart({ title: 'Precision and recall', caption, data: [...guides, ...lines], layout });
}

function calibrationChart(curves: readonly Curve[], caption: Content): Html {
  const lines = traces(curves, ({ calibration }) => ({
    x: calibration.map(([probability]) => probability),
    y: calibration.map(([, share]) => share),
    customdata: calibration.map(([, , rows]) => rows),
    hovertemplate: '%{customdata:,} rows<br>predicted %{x:.1%}<br>observed %{y:.1%}',
    mode: 'lines+markers',
  }));
  const top = Math.max(...curves.flatMap(({ calibration }) => calibration.map(([x, y]) => Math.max(x, y))));
  return chart({
    title: 'Calibration',
    caption,
    data: [guide([0, top], [0, top]), ...lines],
    layout: { xaxis: axis('predicted probability'), yaxis: axis('observed share') },
  });
}

function classificationCharts(diagnostics: ClassDiagnostics): Html[] {
  const { curves, names } = diagnostics;
  if (curves.length === 0) return [confusionMatrix(diagnostics)];
  const keys = legend(curves.map(({ name }, index) => [shorten(name, 20), COLORS[index]!]));
  const caption = [names.length === 2 && 'Positive class: ', keys];
  return [
    confusionMatrix(diagnostics),
    rocChart(curves, caption),
    prChart(curves, caption),
    calibrationChart(curves, caption),
  ];
}

function dots(x: readonly number[], y: readonly number[], what: string): object {
  const marker = { color: COLORS[0], size: 5, opacity: x.length > 300 ? 0.35 : 0.7 };
  const hovertemplate = `predicted %{x:.4~g}<br>${what} %{y:.4~g}<extra></extra>`;
  return { x, y, mode: 'markers', marker, hovertemplate };
}

function regressionCharts({ points, histogram: { start, width, counts } }: Residuals, rows: number): Html[] {
  const predicted = points.map(([prediction]) => prediction);
  const actual = points.map(([, label]) => label);
  const residuals = points.map(([prediction, label]) => label - prediction);
  const ends = [Math.min(...predicted), Math.max(...predicted)];
  const caption = points.length < rows ? `A sample of ${whole(points.length)} rows.` : 'Every row.';
  const bars = {
    type: 'bar',
    x: counts.map((_, bin) => start + (bin + 0.5) * width),
    y: counts,
    marker: { color: COLORS[0] },
    hovertemplate: '%{y:,} rows near %{x:.3~g}<extra></extra>',
  };
  return [
    chart({
      title: 'Actual against predicted',
      caption,
      data: [dots(predicted, actual, 'actual'), guide(ends, ends)],
      layout: { xaxis: axis('predicted'), yaxis: axis('actual') },
    }),
    chart({
      title: 'Residuals',
      caption,
      data: [dots(predicted, residuals, 'residual'), guide(ends, [0, 0])],
      layout: { xaxis: axis('predicted'), yaxis: axis('actual − predicted') },
    }),
    chart({
      title: 'Spread of the residuals',
      caption: 'The outer bars include all beyond them.',
      data: [bars],
      layout: { xaxis: axis('actual − predicted'), yaxis: axis('rows'), bargap: 0.08 },
    }),
  ];
}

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

function segmentTable({ column, groups }: NonNullable<Diagnostics['segments']>): Html {
  const names = Object.keys(groups[0]!.metrics);
  return panel(
    `Scores by ${shorten(column, 60)}`,
    'The largest segment first.',
    table(
      [{ title: 'Segment' }, ...numbers('Rows', ...names)],
      groups.map(({ name, rows, metrics }) => [
        shorten(name, 60),
        whole(rows),
        ...names.map((each) => figure(metrics[each])),
      ]),
    ),
  );
}

export function predictionSections({ diagnostics }: RunReport): Section[] {
  return Array.from(diagnostics, ([split, { rows, weightCol, classes, residuals, folds, segments, threshold }]) => ({
    title: `${SPLIT_NAMES[split]} predictions`,
    remark: `${counted(rows, 'row')}${weightCol === undefined ? '' : `, weighted by ${weightCol}`}`,
    content: [
      grid(classes && classificationCharts(classes), residuals && regressionCharts(residuals, rows)),
      classes && decisionTables(classes, threshold),
      segments && segmentTable(segments),
      folds && foldTable(folds),
    ],
  }));
}
