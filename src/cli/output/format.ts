import { isAbsolute, relative, resolve } from 'node:path';
import type { RunMetrics, RunResult } from '../../client/runs/run-result.ts';
import type { Warning } from '../../errors/warnings.ts';
import { type ModelOutcome, thresholdText } from '../../nodes/outcome.ts';
import type { DataType } from '../../store/runs.ts';
import { moment } from '../../values/format.ts';
import { WORKING_FOLDER } from '../working-folder.ts';

export function seconds(ms: number): string {
  return ms < 60_000
    ? `${(ms / 1000).toFixed(1)} s`
    : `${Math.floor(ms / 60_000)} min ${Math.floor((ms % 60_000) / 1000)} s`;
}

export function megabytes(bytes: number): string {
  return `${(bytes / 1e6).toFixed(1)} MB`;
}

export function time(value: string | Date | undefined): string {
  return value === undefined ? '' : moment(value, 'Z');
}

export function metric(value: number): string {
  return Number.isInteger(value) || !Number.isFinite(value) ? String(value) : String(Number(value.toPrecision(5)));
}

export function shortPath(path: string): string {
  const short = relative(WORKING_FOLDER, path);
  return short.startsWith('..') || isAbsolute(short) ? path : short || '.';
}

/** A source's origin is a URL, or a path from the project. */
export function sourcePath({ dir }: { readonly dir: string }, origin: string): string {
  return origin.includes('://') ? origin : shortPath(resolve(dir, origin));
}

export function indent(text: string, by = '  '): string {
  return text.replace(/^(?=.)/gm, by);
}

/** Rows of cells, with each column as wide as its widest cell. */
export function columns(rows: readonly (readonly string[])[], widthOf = (cell: string) => cell.length): string {
  const widths: number[] = [];
  for (const row of rows)
    for (const [index, cell] of row.entries()) widths[index] = Math.max(widths[index] ?? 0, widthOf(cell));
  const pad = (cell: string, index: number): string => cell + ' '.repeat(widths[index]! - widthOf(cell));
  return rows.map((row) => row.map(pad).join('  ').trimEnd()).join('\n');
}

function withChange(value: number | undefined, before: number | undefined): string {
  if (value === undefined) return '';
  if (before === undefined) return metric(value);
  const change = Number((value - before).toPrecision(2));
  return `${metric(value)} (${Object.is(value, before) ? 'same' : change > 0 ? `+${change}` : change})`;
}

/** With each metric's change, where `before` has it too. */
export function metricsTable(metrics: RunMetrics, before: RunMetrics = {}): string {
  const splits = Object.entries(metrics);
  const names = [...new Set(splits.flatMap(([, values]) => Object.keys(values)))];
  const rows = names.map((name) => [
    name,
    ...splits.map(([split, values]) => withChange(values[name], before[split as DataType]?.[name])),
  ]);
  return rows.length === 0 ? '' : columns([['', ...splits.map(([split]) => split)], ...rows]);
}

/** The first two metrics of the last split. */
export function headline(metrics: RunMetrics): string {
  const [split, values = {}] = Object.entries(metrics).at(-1) ?? [];
  const shown = Object.entries(values)
    .slice(0, 2)
    .map(([name, value]) => `${name} ${metric(value)}`);
  return split ? `${split}: ${shown.join(', ')}` : '';
}

export function warningLines(warnings: readonly Warning[]): string {
  return warnings
    .map(({ code, subject, message }) => `warning [${subject === undefined ? code : `${code}:${subject}`}]: ${message}`)
    .join('\n');
}

export function paragraphs(...parts: readonly (string | false | null | undefined)[]): string {
  return parts.filter(Boolean).join('\n\n');
}

export function modelLines({ model, positiveLabel, threshold, drift, promotion }: ModelOutcome): string {
  const [worst] = drift?.inputs ?? [];
  const lines = [
    positiveLabel !== undefined && `The positive class is ${JSON.stringify(positiveLabel)}.`,
    threshold && thresholdText(threshold),
    model && `Model:   ${model.name}@${model.version}`,
    worst && `Drift:   the highest PSI is ${worst.psi.toFixed(3)}, in "${worst.name}"`,
    promotion?.reason,
  ];
  return lines.filter(Boolean).join('\n');
}

export function resultText(result: RunResult, before?: RunMetrics): string {
  const { runId, status, outputDir, metrics, nodes, report, mlflowUrl } = result;
  const tally = ['ran', 'reused', 'failed', 'skipped']
    .map((wanted) => [nodes.filter((node) => node.status === wanted).length, wanted] as const)
    .filter(([number]) => number > 0)
    .map((pair) => pair.join(' '));
  const heading = `Run ${runId} ${status === 'cancelled' ? 'was cancelled' : status}${tally.length > 0 ? ` (steps: ${tally.join(', ')})` : ''}.`;
  const places = [
    status === 'completed' && `Outputs: ${shortPath(outputDir)}`,
    report && `Report:  ${shortPath(report)}`,
    mlflowUrl && `MLflow:  ${mlflowUrl}`,
  ];
  return paragraphs(
    heading,
    indent(metricsTable(metrics, before)),
    modelLines(result),
    places.filter(Boolean).join('\n'),
  );
}
