import { redactor } from '../../config/secrets.ts';
import { counted, moment, shorten, valueText } from '../../values/format.ts';
import { flatten } from '../../values/json.ts';
import { type Content, grid, html, panel, type Section, table } from '../html.ts';
import { paramsOf, type RunReport } from '../run-report.ts';

function hash(text: string): Content {
  return html`<code title="${text}">${text.slice(0, 12)}</code>`;
}

function paramRows(report: RunReport): Content[][] {
  const tuned = new Set(flatten(report.model?.params ?? {}).map(([name]) => name));
  const overridden = new Set(flatten(report.request.overrides).map(([name]) => name));
  return paramsOf(report).map(([name, value]) => {
    const origin = tuned.has(name) ? 'chosen by tuning' : overridden.has(name) && 'set for this run';
    const text = Array.isArray(value) ? `[${value.map(valueText).join(', ')}]` : valueText(value);
    return [shorten(name, 200), html`<code>${shorten(text, 500)}</code>${origin && html`<small>${origin}</small>`}`];
  });
}

function lineageRows({ request, execution, plan, previous }: RunReport): Content[][] {
  const earlierRuns = new Set(Object.values(previous).map(({ runId }) => runId));
  const versions = Object.entries(execution.versions).map((pair) => pair.join(' '));
  return Object.entries<Content>({
    Pipeline: html`<code>${request.file}</code>`,
    Environment: request.env,
    'Run date': moment(request.runDate),
    Code: plan && hash(plan.code),
    'Git commit': execution.gitCommit && html`<code>${execution.gitCommit}</code>`,
    Resumed: execution.number > 1 && counted(execution.number - 1, 'time'),
    'Previous run': earlierRuns.size > 0 && html`<code>${[...earlierRuns].join(', ')}</code>`,
    Versions: versions.join(', '),
  }).filter(([, value]) => value);
}

function dataRows({ plan }: RunReport, redact: (text: string) => string): Content[][] {
  return Object.entries(plan?.sources ?? {}).map(([name, { files, identity }]) => {
    const more = files.length > 1 && ` and ${counted(files.length - 1, 'more file')}`;
    const origin = redact(files[0]?.origin ?? '');
    const path = origin.startsWith(plan!.projectDir) ? origin.slice(plan!.projectDir.length + 1) : origin;
    return [name, html`${path}${more}<small>${hash(files.length === 1 ? files[0]!.object : identity)}</small>`];
  });
}

export function lineageSection(report: RunReport): Section {
  const [params, data] = [paramRows(report), dataRows(report, redactor(report.plan?.config))];
  return {
    title: 'Params and lineage',
    content: grid(
      params.length > 0 && panel('Params', undefined, table([], params)),
      html`<div>${panel('Lineage', undefined, table([], lineageRows(report)))}${data.length > 0 && panel('Data', undefined, table([], data))}</div>`,
    ),
  };
}
