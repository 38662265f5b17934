import { type Html, html } from '../html.ts';

export const COLORS = ['#2f6fde', '#e07b1a', '#17977a', '#b0489c', '#c9a100', '#d1493f', '#3aa6c9', '#7a63d6'];
export const GREY = '#8b94a3';

export interface Chart {
  readonly title: string;
  readonly caption?: string;
  /** plotly's traces and layout. Users' text in them must have gone through {@link plain}. */
  readonly data: readonly object[];
  readonly layout?: object;
  readonly height?: number;
}

/** plotly reads a subset of HTML in labels, links included. */
export function plain(text: string): string {
  return text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');
}

export function shorten(text: string, most: number): string {
  const characters = Array.from(text);
  return characters.length <= most ? text : `${characters.slice(0, most - 1).join('')}…`;
}

export function axis(title: string, more: object = {}): object {
  return { title: { text: plain(title) }, ...more };
}

function rounded(_key: string, value: unknown): unknown {
  return typeof value === 'number' && !Number.isInteger(value) ? Number(value.toPrecision(9)) : value;
}

/** The page's script draws it from the attribute. */
export function chart({ title, caption, data, layout = {}, height = 280 }: Chart): Html {
  const figure = JSON.stringify({ data, layout: { height, ...layout } }, rounded);
  return html`<figure>
<figcaption><h3>${title}</h3>${caption && html`<p>${caption}</p>`}</figcaption>
<div class="chart" role="img" aria-label="${title}" style="height:${height}px" data-figure="${figure}"></div>
</figure>`;
}
