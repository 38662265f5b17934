import type { Residuals } from '../../nodes/post/diagnostics/residuals.ts';
import { whole } from '../../values/format.ts';
import type { Html } from '../html.ts';
import { axis, COLORS, chart, guide } from './chart.ts';

function dots(x: readonly number[], y: readonly number[], what: string): object {
  const marker = { color: COLORS[0], size: 5, opacity: x.length > 300 ? 0.35 : 0.7 };
  const hovertemplate = `predicted %{x:.4~g}<br>${what} %{y:.4~g}<extra></extra>`;
  return { x, y, mode: 'markers', marker, hovertemplate };
}

export function regressionCharts({ points, histogram: { start, width, counts } }: Residuals, rows: number): Html[] {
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
