import { type ExplainedRow, explainRun } from '../../client/runs/explain-run.ts';
import { UserError } from '../../errors/user-error.ts';
import { counted, figure, shorten } from '../../values/format.ts';
import { losslessJson } from '../../values/json.ts';
import { openCurrentProject, type ProjectFlags } from '../open.ts';
import { columns, indent, paragraphs } from '../output/format.ts';
import { answer } from '../output/terminal.ts';

interface Flags extends ProjectFlags {
  readonly where?: string;
  readonly run?: string;
  readonly limit: number;
  readonly top: number;
}

function cell(value: unknown): string {
  return value === undefined ? '' : shorten(losslessJson(value), 40);
}

function signed(value: number): string {
  return `${value < 0 ? '-' : '+'}${figure(Math.abs(value))}`;
}

function rowText({ keys, prediction, score, value, base, contributions, inputs }: ExplainedRow, top: number): string {
  const ranked = Object.entries(contributions).sort(([, a], [, b]) => Math.abs(b) - Math.abs(a));
  const rest = ranked.slice(top);
  const lines = [
    [signed(base), 'base'],
    ...ranked.slice(0, top).map(([name, amount]) => [signed(amount), name, cell(inputs[name])]),
    ...(rest.length > 0
      ? [[signed(rest.reduce((sum, [, amount]) => sum + amount, 0)), counted(rest.length, 'other')]]
      : []),
  ];
  const names = Object.entries(keys).map(([name, key]) => `${name} ${cell(key)}`);
  const predicted =
    'predictedLabel' in prediction ? cell(prediction.predictedLabel) : figure(Object.values(prediction)[0]);
  const heading = `${shorten(names.join(', '), 100)}${Object.keys(prediction).length > 0 ? `: predicted ${predicted}` : ''}`;
  return `${heading}\n${indent(`${columns(lines)}\n= ${figure(value)}, the ${score}`)}`;
}

export async function explain(named: string | undefined, flags: Flags): Promise<void> {
  const { where, limit, top, run = named } = flags;
  if (named !== undefined && run !== named) throw new UserError(`both ${named} and --run ${run} name a run. Keep one.`);
  const result = await explainRun((await openCurrentProject(flags)).store, { runId: run, where, limit });
  const { runId, matched, explanations } = result;
  const found = `Run ${runId} has ${counted(matched, 'test row')}${where === undefined ? '' : ` where ${where}`}.`;
  const more = matched > explanations.length ? ` Showing ${explanations.length}: raise --limit for more.` : '';
  answer(flags, result, paragraphs(found + more, ...explanations.map((row) => rowText(row, top))));
}
