import type { Importances } from '../../ml/core/predictor-contract.ts';
import { shorten, whole } from '../../values/format.ts';
import type { Html } from '../html.ts';
import { axis, COLORS, chart, plain } from './chart.ts';

/** Horizontal bars, in the order given. `count` is how many features there are in all. */
export function importanceChart(
  { measure, features, count }: Importances & { readonly count: number },
  title = 'Feature importances',
): Html {
  // By position, so that names which look like numbers or dates, or are alike once shortened, keep a bar each.
  const positions = features.map((_, index) => index);
  return chart({
    title,
    caption: count > features.length ? `The top ${features.length} of ${whole(count)}.` : undefined,
    height: Math.max(160, 70 + 21 * features.length),
    data: [
      {
        type: 'bar',
        orientation: 'h',
        y: positions,
        x: features.map(({ importance }) => importance),
        hovertext: features.map(({ name }) => plain(name)),
        hovertemplate: '%{hovertext}: %{x:.4~g}<extra></extra>',
        marker: { color: features.map(({ importance }) => COLORS[importance < 0 ? 1 : 0]) },
      },
    ],
    layout: {
      xaxis: axis(measure),
      yaxis: {
        tickvals: positions,
        ticktext: features.map(({ name }) => plain(shorten(name, 26))),
        range: [features.length - 0.5, -0.5],
        showgrid: false,
      },
    },
  });
}
