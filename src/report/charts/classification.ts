import type { ClassDiagnostics } from '../../nodes/post/diagnostics/classes.ts';
import { figure, percent, shorten } from '../../values/format.ts';
import { type Content, type Html, html, panel } from '../html.ts';
import { axis, COLORS, chart, guide, legend, plain } from './chart.ts';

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

export function classificationCharts(diagnostics: ClassDiagnostics): Html[] {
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
