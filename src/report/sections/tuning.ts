import type { StudyFile } from '../../nodes/tuning/ids.ts';
import type { TrialRecord } from '../../tuning/trial-record.ts';
import { counted, figure, shorten, valueText } from '../../values/format.ts';
import { axis, COLORS, chart, GREY, plain } from '../charts/chart.ts';
import { importanceChart } from '../charts/importances.ts';
import { grid, type Html, panel, type Section, table } from '../html.ts';
import type { RunReport } from '../run-report.ts';

const MOST_SLICES = 8;
const MOST_DOTS = 1000;

/** Every so many of a long study's trials, and always the best. */
function thinned(trials: readonly TrialRecord[], best: TrialRecord): TrialRecord[] {
  const step = Math.ceil(trials.length / MOST_DOTS);
  return trials.filter((trial, index) => index % step === 0 || trial === best);
}

function dots(trials: readonly TrialRecord[], best: TrialRecord, xOf: (trial: TrialRecord) => unknown): object[] {
  const trace = (shown: readonly TrialRecord[], marker: object): object => ({
    x: shown.map(xOf),
    y: shown.map(({ value }) => value),
    customdata: shown.map(({ number }) => number),
    mode: 'markers',
    marker,
    hovertemplate: 'trial %{customdata}: %{y:.5~g}<extra></extra>',
  });
  return [
    trace(thinned(trials, best), { color: COLORS[0], size: 7, opacity: 0.6 }),
    trace(trials.includes(best) ? [best] : [], { color: COLORS[1], size: 12, symbol: 'diamond' }),
  ];
}

function historyChart(complete: readonly TrialRecord[], best: TrialRecord, { direction }: StudyFile): Html {
  const sign = direction === 'maximize' ? 1 : -1;
  const records: TrialRecord[] = [];
  for (const trial of complete)
    if (records.length === 0 || sign * trial.value! > sign * records.at(-1)!.value!) records.push(trial);
  const bestSoFar = {
    x: [...records, complete.at(-1)!].map(({ number }) => number),
    y: [...records, best].map(({ value }) => value),
    mode: 'lines',
    line: { color: GREY, shape: 'hv', width: 1.5 },
    hoverinfo: 'skip',
  };
  return chart({
    title: 'History',
    caption: 'The line is the best score so far.',
    data: [bestSoFar, ...dots(complete, best, ({ number }) => number)],
    layout: { xaxis: axis('trial'), yaxis: axis(`score (${sign > 0 ? 'higher' : 'lower'} is better)`) },
  });
}

function sliceChart(name: string, complete: readonly TrialRecord[], best: TrialRecord): Html {
  const trials = complete.filter(({ params }) => Object.hasOwn(params, name));
  const distribution = trials[0]!.distributions[name]!;
  const label = (value: unknown): string => plain(shorten(valueText(value), 40));
  const isChoice = distribution.kind === 'categorical';
  const xOf = ({ params }: TrialRecord): unknown => (isChoice ? label(params[name]) : params[name]);
  const xaxis = isChoice
    ? { type: 'category', categoryarray: distribution.choices.map(label) }
    : { type: distribution.log ? 'log' : 'linear', exponentformat: 'e' };
  const layout = { xaxis, yaxis: axis('score') };
  return chart({ title: shorten(name, 80), data: dots(trials, best, xOf), layout, height: 220 });
}

export function tuningSection({ study }: RunReport): Section | undefined {
  if (!study) return undefined;
  const { trials, importances } = study;
  const complete = trials.filter(({ state }) => state === 'complete');
  const best = complete.find(({ number }) => number === study.bestTrial)!;
  const names = new Set([
    ...importances.map(({ name }) => name),
    ...complete.flatMap(({ params }) => Object.keys(params)),
  ]);
  const unfinished = ['pruned', 'failed'].flatMap((wanted) => {
    const { length } = trials.filter(({ state }) => state === wanted);
    return length > 0 ? `${length} ${wanted}` : [];
  });
  const bestParams = Object.entries(best.params).map(([name, value]) => [name, shorten(valueText(value), 300)]);
  const shares = { measure: 'share of the score’s variation', features: importances.slice(0, 20) };
  return {
    title: 'Tuning',
    remark: [counted(trials.length, 'trial'), ...unfinished].join(', '),
    content: [
      grid(
        panel('Best trial', `Number ${best.number} scored ${figure(best.value)}.`, table([], bestParams)),
        historyChart(complete, best, study),
        importances.length > 0 && importanceChart({ ...shares, count: importances.length }, 'Parameter importances'),
      ),
      grid([...names].slice(0, MOST_SLICES).map((name) => sliceChart(name, complete, best))),
    ],
  };
}
