import { thresholdText } from '../../nodes/outcome.ts';
import type { Bootstrap } from '../../nodes/post/diagnostics/bootstrap.ts';
import type { Diagnostics } from '../../nodes/post/diagnostics/diagnose.ts';
import type { DataType, StoredMetrics } from '../../store/runs.ts';
import { counted, figure, shorten } from '../../values/format.ts';
import { type Content, grid, type Html, html, numbers, panel, type Section, SPLIT_NAMES, table } from '../html.ts';
import { changeInterval, type Interval, metricInterval } from '../intervals.ts';
import type { RunReport } from '../run-report.ts';

function valueIn(metrics: StoredMetrics | undefined, name: string): number | string | undefined {
  return metrics && Object.hasOwn(metrics, name) ? metrics[name] : undefined;
}

/**
 * Another score, and how this run's stands to it. Without a known direction, the change gets no verdict. `noise` is the
 * interval of the change.
 */
function beside(
  own: number | string,
  other: number | string | undefined,
  higherIsBetter?: boolean,
  noise?: Interval,
): Content {
  const change = Number(own) - Number(other);
  if (!Number.isFinite(change)) return figure(other);
  const tiny = 1e-12 * Math.abs(Number(own));
  if (Math.abs(change) <= tiny) return html`${figure(other)}<small>same</small>`;
  const size = figure(Math.abs(change), 2);
  const verdict = change > 0 === higherIsBetter ? 'better' : 'worse';
  const word = higherIsBetter === undefined ? (change > 0 ? 'higher' : 'lower') : verdict;
  if (!noise) return html`${figure(other)}<small class="${word}">${word} by ${size}</small>`;
  // Turned to the side of the change, so that it reads as "better by" or "worse by" does.
  const [low, high] = noise.map((end) => (Math.abs(end) <= tiny ? 0 : end * Math.sign(change))).sort((a, b) => a - b);
  // An interval without width means that the rows which differ are too few to be in the sample.
  const isReal = low! > 0 && high! - low! > tiny;
  const range = `${isReal ? 'more than noise' : 'may be noise'}: ${figure(low, 2)} to ${figure(high, 2)}`;
  return html`${figure(other)}<small class="${isReal && word}">${word} by ${size}</small><small>${range}</small>`;
}

function intervalNote({ sampleSize, rowsId, deviations }: Bootstrap, { previous, previousTest }: RunReport): string {
  const count = Object.values(deviations)[0]!.length;
  const rows = sampleSize === undefined ? 'the rows' : `a sample of ${counted(sampleSize, 'row')}, scaled to all`;
  const theirs = previousTest?.bootstrap?.rowsId;
  const comparison =
    (theirs === undefined && 'The previous run has no resamples in the store, so a change may be noise.') ||
    (theirs === rowsId
      ? 'The previous run scored the same rows, so the changes are paired.'
      : 'The previous run scored other rows, so the two count as independent samples, and a change may come from the rows.');
  return `Ranges are 95% intervals, from ${count} bootstrap resamples of ${rows}.${previous.test ? ` ${comparison}` : ''}`;
}

function splitPanel(split: DataType, metrics: StoredMetrics, report: RunReport): Html {
  const diagnostics: Partial<Diagnostics> = report.diagnostics.get(split) ?? {};
  const { rows, standard, baseline, bootstrap, lowerIsBetter = [] } = diagnostics;
  const previous = report.previous[split];
  const earlier = split === 'test' ? report.previousTest : undefined;
  const row = (name: string, value: number | string, isBuiltIn: boolean, isOwn: boolean): Content[] => {
    const higherIsBetter = isBuiltIn && rows !== undefined ? !lowerIsBetter.includes(name) : undefined;
    const before = valueIn(isOwn ? previous?.metrics : earlier?.standard, name);
    const resamples = isBuiltIn ? bootstrap : undefined;
    const range = resamples && metricInterval(Number(value), name, resamples);
    const change = Number(value) - Number(before);
    const noise = resamples && earlier?.bootstrap && changeInterval(change, name, resamples, earlier.bootstrap);
    return [
      html`${shorten(name, 200)}${!isOwn && html`<small>added by cairnml</small>`}`,
      html`<strong>${figure(value)}</strong>${range && html`<small>${figure(range[0])} to ${figure(range[1])}</small>`}`,
      beside(value, isBuiltIn ? valueIn(baseline, name) : undefined, higherIsBetter),
      beside(value, before, higherIsBetter, noise),
    ];
  };
  const previousTitle = html`<span title="${previous?.runId ?? 'There is none.'}">vs previous run</span>`;
  return panel(
    SPLIT_NAMES[split],
    rows !== undefined && `${counted(rows, 'row')}${split === 'train' ? ', which the model has learned from' : ''}`,
    [
      table(
        [{ title: 'Metric' }, ...numbers('This run', 'vs baseline', previousTitle)],
        [
          ...Object.entries(metrics).map(([name, value]) => row(name, value, standard === undefined, true)),
          ...Object.entries(standard ?? {}).map(([name, value]) => row(name, value, true, false)),
        ],
      ),
      bootstrap && html`<p class="muted">${intervalNote(bootstrap, report)}</p>`,
    ],
  );
}

export function metricsSection(report: RunReport): Section | undefined {
  const splits = Object.entries(report.result.metrics) as [DataType, StoredMetrics][];
  if (splits.length === 0) return undefined;
  const { threshold } = report.result;
  const guess = report.model?.columns.task === 'regression' ? 'mean' : 'class shares';
  return {
    title: 'Metrics',
    remark: `the baseline gives every row the training labels’ ${guess}`,
    content: html`${threshold && html`<p>${thresholdText(threshold)}</p>`}<div class="metrics">${grid(splits.map(([split, metrics]) => splitPanel(split, metrics, report)))}</div>`,
  };
}
