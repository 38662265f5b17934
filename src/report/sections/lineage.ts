import { redactor } from '../../config/secrets.ts';
import { partId, splitPartId } from '../../pipeline/node/node-id.ts';
import { counted, duration, moment, shorten, valueText, whole } from '../../values/format.ts';
import { flatten } from '../../values/json.ts';
import { stepGraph } from '../charts/step-graph.ts';
import { badge, type Content, folded, grid, html, numbers, panel, type Section, table } from '../html.ts';
import { paramsOf, type RunReport } from '../run-report.ts';

export function stepsSection({ plan, result: { nodes } }: RunReport): Section | undefined {
  if (!plan || nodes.length === 0) return undefined;
  const planned = new Map(plan.nodes.map((node) => [node.id, node]));
  const rows = nodes.map(({ id, status, ms, rows, notes = [] }) => {
    const node = planned.get(id) ?? planned.get(splitPartId(id).node);
    const name = node ? partId(`${node.summary} `, node.id === id ? undefined : splitPartId(id).part) : id;
    const remarks = [...(status === 'ran' && node ? [`ran because ${node.reason}`] : []), ...notes];
    return [
      html`${name}${remarks.length > 0 && html`<small>${shorten(remarks.join(' · '), 1000)}</small>`}`,
      badge(status),
      rows === undefined ? '' : whole(rows),
      status === 'ran' || status === 'failed' ? duration(ms) : '',
    ];
  });
  const headings = [{ title: 'Step' }, { title: 'Status' }, ...numbers('Rows', 'Time')];
  return {
    title: 'Steps',
    content: [stepGraph(plan.nodes, nodes), folded(`All ${counted(rows.length, 'step')}`, table(headings, rows))],
  };
}

export function nodeSections({ sections }: RunReport): Section[] {
  return sections.map(({ title, headings, rows }) => {
    const columns = headings.map((heading, at) => ({ title: heading, isNumber: typeof rows[0]?.[at] === 'number' }));
    return { title, content: table(columns, rows) };
  });
}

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
