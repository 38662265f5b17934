import type { ShapSummary } from '../../models/stored-model.ts';
import { counted, shorten } from '../../values/format.ts';
import { axis, COLORS, chart, GREY, legend, plain } from '../charts/chart.ts';
import { importanceChart } from '../charts/importances.ts';
import { grid, type Html, html, type Section } from '../html.ts';
import type { RunReport } from '../run-report.ts';

const [LOW, HIGH] = COLORS as [string, string];
const BINS = 50;

/** How far each dot stands off its line. Those that would overlap take turns above and below it. */
function swarm(values: readonly number[], binWidth: number): number[] {
  const counts = new Map<number, number>();
  const steps = values.map((value) => {
    const bin = Math.round(value / binWidth);
    const before = counts.get(bin) ?? 0;
    counts.set(bin, before + 1);
    return Math.ceil(before / 2) * (before % 2 ? 1 : -1);
  });
  const height = Math.max(3, ...steps);
  return steps.map((step) => Number(((0.36 * step) / height).toFixed(2)));
}

function swarmChart({ columns }: ShapSummary): Html {
  const all = columns.flatMap(({ values = [] }) => values);
  const binWidth = (Math.max(...all) - Math.min(...all)) / BINS || 1;
  const colorOf = (rank?: number | null): string | number => rank ?? GREY;
  return chart({
    title: 'Contributions row by row',
    caption: legend([
      ['low value', LOW],
      ['high value', HIGH],
      ['category or missing', GREY],
    ]),
    height: Math.max(160, 70 + 21 * columns.length),
    data: columns.map(({ name, values = [], ranks }, line) => ({
      mode: 'markers',
      x: values,
      y: swarm(values, binWidth).map((offset) => line + offset),
      hovertext: plain(name),
      hovertemplate: '%{hovertext}: %{x}<extra></extra>',
      marker: {
        size: 5,
        opacity: 0.8,
        color: ranks?.map(colorOf) ?? GREY,
        cmin: 0,
        cmax: 100,
        colorscale: [
          [0, LOW],
          [1, HIGH],
        ],
      },
    })),
    layout: {
      xaxis: axis('contribution', { zerolinecolor: GREY }),
      yaxis: {
        tickvals: columns.map((_, line) => line),
        ticktext: columns.map(({ name }) => plain(shorten(name, 26))),
        range: [columns.length - 0.5, -0.5],
        zeroline: false,
      },
    },
  });
}

export function explanationSection({ model }: RunReport): Section | undefined {
  const shap = model?.summary?.shap;
  if (!shap) return undefined;
  const { score, rowCount, columns, count } = shap;
  const bars = importanceChart(
    { measure: 'mean size of the contribution', features: columns, count },
    'Contributions by column',
  );
  return {
    title: 'SHAP summary',
    remark: `a sample of ${counted(rowCount, 'training row')}`,
    content: html`<p class="muted">How far each input column moves the ${score}.</p>${grid(bars, columns[0]?.values && swarmChart(shap))}`,
  };
}
