import type { DataType } from '../store/runs.ts';
import { whole } from '../values/format.ts';

/** Text that is markup already. Everything else that enters a page is escaped. */
export class Html {
  constructor(readonly markup: string) {}
}

export type Content = Html | string | number | false | null | undefined | readonly Content[];

const ENTITIES: Readonly<Record<string, string>> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  "'": '&#39;',
};

function markupOf(content: Content): string {
  if (content instanceof Html) return content.markup;
  if (Array.isArray(content)) return content.map(markupOf).join('');
  if (content === false || content === null || content === undefined) return '';
  return String(content).replace(/[&<>"']/g, (character) => ENTITIES[character]!);
}

export function html(pieces: TemplateStringsArray, ...contents: readonly Content[]): Html {
  return new Html(pieces.map((piece, index) => piece + markupOf(contents[index])).join(''));
}

export interface Section {
  readonly title: string;
  /** Stands beside the title. */
  readonly remark?: string;
  readonly content: Content;
}

export interface Heading {
  readonly title: Content;
  readonly isNumber?: boolean;
}

/** Keeps the file small whatever the run holds. */
const MOST_ROWS = 300;

export function numbers(...titles: readonly Content[]): Heading[] {
  return titles.map((title) => ({ title, isNumber: true }));
}

/** Each row's first cell names it. */
export function table(headings: readonly Heading[], rows: readonly (readonly Content[])[]): Html {
  const kind = (index: number): string => (headings[index]?.isNumber ? 'number' : 'text');
  const head = headings.map(({ title }, index) => html`<th scope="col" class="${kind(index)}">${title}</th>`);
  const body = rows.slice(0, MOST_ROWS).map(([name, ...cells]) => {
    const rest = cells.map((cell, index) => html`<td class="${kind(index + 1)}">${cell}</td>`);
    return html`<tr><th scope="row">${name}</th>${rest}</tr>`;
  });
  const more = rows.length > MOST_ROWS && html`<p class="muted">And ${whole(rows.length - MOST_ROWS)} more.</p>`;
  return html`<div class="scroll"><table>${head.length > 0 && html`<thead><tr>${head}</tr></thead>`}<tbody>${body}</tbody></table></div>${more}`;
}

export function panel(title: string, caption: Content, content: Content): Html {
  return html`<figure><figcaption><h3>${title}</h3>${caption && html`<p>${caption}</p>`}</figcaption>${content}</figure>`;
}

export function grid(...panels: readonly Content[]): Html {
  return html`<div class="grid">${panels}</div>`;
}

export function folded(summary: string, content: Content): Html {
  return html`<details><summary>${summary}</summary>${content}</details>`;
}

export function badge(status: string): Html {
  return html`<span class="badge ${status}">${status}</span>`;
}

export const SPLIT_NAMES: Readonly<Record<DataType, string>> = { train: 'Training', val: 'Validation', test: 'Test' };
