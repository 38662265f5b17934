import { type Comparison, compareRuns } from '../../client/runs/compare-runs.ts';
import { shorten, valueText } from '../../values/format.ts';
import { openCurrentProject, type ProjectFlags } from '../open.ts';
import { columns, metric } from '../output/format.ts';
import { answer } from '../output/terminal.ts';

const WIDEST = 48;

/** Long values are cut, from the first place where they differ. */
function cells(texts: readonly string[]): string[] {
  if (texts.every(({ length }) => length <= WIDEST)) return [...texts];
  const [longest = '', ...others] = texts.filter(({ length }) => length > WIDEST);
  let same = 0;
  while (others.length > 0 && same < longest.length && others.every((text) => text[same] === longest[same])) same++;
  const skipped = Math.max(0, same - 12);
  return texts.map((text) => shorten(text.length > WIDEST && skipped > 0 ? `…${text.slice(skipped)}` : text, WIDEST));
}

function block<T>(title: string, comparison: Comparison<T>, show: (value: T) => string, none: string): string[][] {
  const rows = Object.entries(comparison).map(([name, values]) => [
    `  ${name}`,
    ...cells(values.map((value) => (value === null ? '-' : show(value)))),
  ]);
  return [[], rows.length > 0 ? [title] : [`${title}: ${none}`], ...rows];
}

export async function compare(runIds: readonly string[], flags: ProjectFlags): Promise<void> {
  const comparison = await compareRuns(await openCurrentProject(flags), runIds);
  const { runs, metrics, params, code, data, settings } = comparison;
  const shortHash = (value: unknown): string => valueText(value).replace(/^([\da-f]{12})[\da-f]{28,}/, '$1');
  const rows = [
    ['', ...runs.map(({ runId }) => runId)],
    ['', ...runs.map(({ status }) => status)],
    ...block('Metrics', metrics, metric, 'none'),
    ...block('Params', params, (value) => JSON.stringify(value), 'the same'),
    ...block('Code', code, shortHash, 'the same'),
    ...block('Data', data, shortHash, 'the same'),
    ...block('Settings', settings, valueText, 'the same'),
  ];
  answer(flags, comparison, columns(rows));
}
