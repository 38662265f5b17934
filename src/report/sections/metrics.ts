import { thresholdText } from '../../nodes/outcome.ts';
import type { Diagnostics } from '../../nodes/post/diagnostics/diagnose.ts';
import type { DataType, StoredMetrics } from '../../store/runs.ts';
import { counted, figure, shorten } from '../../values/format.ts';
import { type Content, grid, type Html, html, numbers, panel, type Section, SPLIT_NAMES, table } from '../html.ts';
import type { RunReport } from '../run-report.ts';

function valueIn(metrics: StoredMetrics | undefined, name: string): number | string | undefined {
  return metrics && Object.hasOwn(metrics, name) ? metrics[name] : undefined;
}

/** Another score, and how this run's stands to it. Without a known direction, the change gets no verdict. */
function beside(own: number | string, other: number | string | undefined, higherIsBetter?: boolean): Content {
  const change = Number(own) - Number(other);
  if (!Number.isFinite(change)) return figure(other);
  if (Math.abs(change) <= 1e-12 * Math.abs(Number(own))) return html`${figure(other)}<small>same</small>`;
  const size = figure(Math.abs(change), 2);
  const verdict = change > 0 === higherIsBetter ? 'better' : 'worse';
  const word = higherIsBetter === undefined ? (change > 0 ? 'higher' : 'lower') : verdict;
  return html`${figure(other)}<small class="${word}">${word} by ${size}</small>`;
}

function splitPanel(split: DataType, metrics: StoredMetrics, report: RunReport): Html {
  const diagnostics: Partial<Diagnostics> = report.diagnostics.get(split) ?? {};
  const { rows, standard, baseline, lowerIsBetter = [] } = diagnostics;
  const previous = report.previous[split];
  const row = (name: string, value: number | string, isBuiltIn: boolean, isOwn: boolean): Content[] => {
    const higherIsBetter = isBuiltIn && rows !== undefined ? !lowerIsBetter.includes(name) : undefined;
    return [
      html`${shorten(name, 200)}${!isOwn && html`<small>added by cairnml</small>`}`,
      html`<strong>${figure(value)}</strong>`,
      beside(value, isBuiltIn ? valueIn(baseline, name) : undefined, higherIsBetter),
      beside(value, isOwn ? valueIn(previous?.metrics, name) : undefined, higherIsBetter),
    ];
  };
  const previousTitle = html`<span title="${previous?.runId ?? 'There is none.'}">vs previous run</span>`;
  return panel(
    SPLIT_NAMES[split],
    rows !== undefined && `${counted(rows, 'row')}${split === 'train' ? ', which the model has learned from' : ''}`,
    table(
      [{ title: 'Metric' }, ...numbers('This run', 'vs baseline', previousTitle)],
      [
        ...Object.entries(metrics).map(([name, value]) => row(name, value, standard === undefined, true)),
        ...Object.entries(standard ?? {}).map(([name, value]) => row(name, value, true, false)),
      ],
    ),
  );
}

export function metricsSection(report: RunReport): Section | undefined {
  const splits = Object.entries(report.result.metrics) as [DataType, StoredMetrics][];
  if (splits.length === 0) return undefined;
  const threshold = report.model?.threshold;
  const guess = report.model?.columns.task === 'regression' ? 'mean' : 'class shares';
  return {
    title: 'Metrics',
    remark: `the baseline gives every row the training labels’ ${guess}`,
    content: html`${threshold && html`<p>${thresholdText(threshold)}</p>`}<div class="metrics">${grid(splits.map(([split, metrics]) => splitPanel(split, metrics, report)))}</div>`,
  };
}
