import { DRIFT_ID, type DriftBin, type InputDrift } from '../../nodes/drift/ids.ts';
import { counted, percent, shorten } from '../../values/format.ts';
import { axis, COLORS, chart, GREY, legend, plain } from '../charts/chart.ts';
import { type Content, grid, type Html, html, numbers, type Section, table } from '../html.ts';
import type { RunReport } from '../run-report.ts';

const MOST_CHARTS = 4;
const SPLIT_COLORS = { train: GREY, test: COLORS[0]! };

function row({ name, psi, nullRate, unseen }: InputDrift): Content[] {
  const examples = unseen && html`<small>${shorten(unseen.examples.join(', '), 60)}</small>`;
  return [
    shorten(name, 200),
    psi.toFixed(3),
    `${percent(nullRate.train)} → ${percent(nullRate.test)}`,
    unseen?.rows ? [counted(unseen.rows, 'row'), examples] : '–',
  ];
}

function histogram({ name }: InputDrift, bins: readonly DriftBin[]): Html {
  const x = bins.map((_, index) => index);
  const data = (['train', 'test'] as const).map((split) => ({
    type: 'bar',
    name: split,
    x,
    y: bins.map((bin) => bin[split]),
    marker: { color: SPLIT_COLORS[split] },
    hovertext: bins.map(({ label }) => plain(shorten(label, 80))),
    hovertemplate: '%{hovertext}: %{y:.1%}',
  }));
  const xaxis = {
    tickvals: x,
    ticktext: bins.map(({ label }) => plain(shorten(label, 16))),
    tickangle: -90,
    tickfont: { size: 10 },
  };
  const layout = { xaxis, yaxis: axis('share of rows', { tickformat: '.0%' }) };
  return chart({ title: shorten(name, 80), caption: legend(Object.entries(SPLIT_COLORS)), data, layout });
}

export function driftSection(report: RunReport): Section | undefined {
  const measured = report.metadataOf(DRIFT_ID);
  const { rows, inputs = [] } = measured?.drift ?? report.result.drift ?? {};
  if (rows === undefined || inputs.length === 0) return undefined;
  const histograms = measured?.histograms.slice(0, MOST_CHARTS) ?? [];
  return {
    title: 'Drift',
    remark: `${counted(rows, 'test row')} against the training rows`,
    content: [
      table([{ title: 'Input' }, ...numbers('PSI', 'Missing', 'Unseen categories')], inputs.map(row)),
      grid(histograms.map((bins, index) => histogram(inputs[index]!, bins))),
    ],
  };
}
