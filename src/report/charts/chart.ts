import { type Content, type Html, html, panel } from '../html.ts';

export const COLORS = ['#2f6fde', '#e07b1a', '#17977a', '#b0489c', '#c9a100', '#d1493f', '#3aa6c9', '#7a63d6'];
export const GREY = '#8b94a3';

export interface Chart {
  readonly title: string;
  readonly caption?: Content;
  /** plotly's traces and layout. Users' text in them must have gone through {@link plain}. */
  readonly data: readonly object[];
  readonly layout?: object;
  readonly height?: number;
}

/** plotly reads a subset of HTML in labels, links included. */
export function plain(text: string): string {
  return text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');
}

export function axis(title: string, more: object = {}): object {
  return { title: { text: plain(title) }, ...more };
}

/** A dashed line between two points, for what chance or a perfect model would give. */
export function guide(x: readonly number[], y: readonly number[]): object {
  return { x, y, mode: 'lines', line: { color: GREY, dash: 'dot', width: 1.5 }, hoverinfo: 'skip' };
}

/** Outside the plot, so that charts side by side keep plots of one size. */
export function legend(entries: readonly (readonly [name: string, color: string])[]): Html[] {
  return entries.map(([name, color]) => html`<span class="key" style="--tone:${color}">${name}</span> `);
}

function rounded(_key: string, value: unknown): unknown {
  return typeof value === 'number' && !Number.isInteger(value) ? Number(value.toPrecision(9)) : value;
}

/** The page's script draws it from the attribute. */
export function chart({ title, caption, data, layout = {}, height = 280 }: Chart): Html {
  const figure = JSON.stringify({ data, layout: { height, ...layout } }, rounded);
  const place = html`<div class="chart" role="img" aria-label="${title}" style="height:${height}px" data-figure="${figure}"></div>`;
  return panel(title, caption, place);
}
