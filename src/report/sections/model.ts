import type { Leaderboard } from '../../ml/core/predictor-contract.ts';
import type { ModelSummary } from '../../models/stored-model.ts';
import { counted, figure } from '../../values/format.ts';
import { axis, COLORS, chart, legend } from '../charts/chart.ts';
import { importanceChart } from '../charts/importances.ts';
import { badge, grid, type Html, html, numbers, panel, type Section, table } from '../html.ts';
import type { RunReport } from '../run-report.ts';

function learningChart({ metric, iterations, ...scores }: NonNullable<ModelSummary['learningCurve']>): Html {
  const shown = (['train', 'validation'] as const).filter((name) => scores[name]);
  const mode = iterations.length > 1 ? 'lines' : 'markers';
  return chart({
    title: 'Learning curve',
    caption: legend(shown.map((name, index) => [name, COLORS[index]!])),
    data: shown.map((name, index) => ({ name, x: iterations, y: scores[name], mode, line: { color: COLORS[index] } })),
    layout: { xaxis: axis('iteration'), yaxis: axis(metric), hovermode: 'x' },
  });
}

function leaderboardTable({ lossName, members }: Leaderboard): Html {
  const ranked = members.toSorted((a, b) => (a.loss ?? 0) - (b.loss ?? 0));
  const cell = (value: number | undefined): string => (value === undefined ? '' : figure(value));
  const rows = ranked.map(({ name, weight, loss }) => [name, cell(weight), ...(lossName ? [cell(loss)] : [])]);
  return panel(
    'Members',
    lossName && 'the best first',
    table([{ title: 'Member' }, ...numbers('weight', ...(lossName ? [lossName] : []))], rows),
  );
}

export function modelSection({ model }: RunReport): Section | undefined {
  const { importances, learningCurve, leaderboard } = model?.summary ?? {};
  const ranking = leaderboard && leaderboard.members.length > 1 && leaderboardTable(leaderboard);
  if (!model || !(importances || learningCurve || ranking)) return undefined;
  const { names, members } = model;
  return {
    title: 'Model',
    remark: members ? `${names.estimator}: the mean of ${members} models, and the first one’s curve` : names.estimator,
    content: grid(ranking, importances && importanceChart(importances), learningCurve && learningChart(learningCurve)),
  };
}

export function promotionSection({ result: { promotion } }: RunReport): Section | undefined {
  if (!promotion) return undefined;
  const { outcome, reason, alias, metric, candidate, current, comparison } = promotion;
  const scores =
    comparison &&
    table(
      [{ title: 'Model' }, ...numbers(`${metric} on ${counted(comparison.rows, `${comparison.on} row`)}`)],
      [
        [`Version ${candidate}, of this run`, figure(comparison.candidate)],
        [`Version ${current}, which held the alias`, figure(comparison.current)],
      ],
    );
  return { title: 'Promotion', remark: `to ${alias}`, content: html`<p>${badge(outcome)} ${reason}</p>${scores}` };
}
