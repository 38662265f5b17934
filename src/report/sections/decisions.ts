import type { Threshold } from '../../models/predictions.ts';
import type { ClassDiagnostics } from '../../nodes/post/diagnostics/classes.ts';
import { figure, percent, shorten } from '../../values/format.ts';
import { grid, type Html, html, numbers, panel, table } from '../html.ts';

type Curve = ClassDiagnostics['curves'][number];

function thresholdTable({ name, cuts = [], positives, negatives }: Curve, threshold: Threshold | undefined): Html {
  const all = positives + negatives;
  const rows = cuts.flatMap(([cut, hits, alarms]) => {
    const flagged = hits + alarms;
    const isInUse = threshold?.positiveLabel === name && threshold.value === cut;
    if (!isInUse && (flagged === 0 || flagged >= all * (1 - 1e-9))) return [];
    const rates = [
      hits / flagged,
      hits / positives,
      (2 * hits) / (flagged + positives),
      (hits + negatives - alarms) / all,
    ];
    const cells = [cut, percent(flagged / all), ...rates.map((rate) => (Number.isNaN(rate) ? '–' : rate.toFixed(3)))];
    return [isInUse ? cells.map((cell, at) => html`<strong>${cell}${at === 0 && ' (in use)'}</strong>`) : cells];
  });
  return panel(
    'Thresholds',
    `If "${shorten(name, 20)}" is predicted where its probability is above the threshold`,
    table([{ title: 'Threshold' }, ...numbers('Predicted', 'Precision', 'Recall', 'F1', 'Accuracy')], rows),
  );
}

function liftTable({ name, deciles = [], positives, negatives }: Curve): Html {
  const rows = deciles.map((caught, at) => {
    const own = Math.max(0, caught - (deciles[at - 1] ?? 0));
    const share = (10 * own) / (positives + negatives);
    return [
      `${10 * at} to ${10 * at + 10}%`,
      percent(share),
      figure((10 * own) / positives, 3),
      percent(caught / positives),
    ];
  });
  return panel(
    'Lift by decile',
    `By falling probability of "${shorten(name, 20)}", from binned scores`,
    table([{ title: 'Rows' }, ...numbers('Share of the class', 'Lift', 'Caught so far')], rows),
  );
}

/** What acting on the positive class's probabilities would give. Older runs, and more than two classes, have none. */
export function decisionTables(
  { curves: [curve] }: ClassDiagnostics,
  threshold: Threshold | undefined,
): Html | undefined {
  return curve?.cuts && html`<div class="tables">${grid(thresholdTable(curve, threshold), liftTable(curve))}</div>`;
}
