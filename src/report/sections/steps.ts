import { partId, splitPartId } from '../../pipeline/node/node-id.ts';
import { counted, duration, shorten, whole } from '../../values/format.ts';
import { stepGraph } from '../charts/step-graph.ts';
import { badge, folded, html, numbers, type Section, table } from '../html.ts';
import type { RunReport } from '../run-report.ts';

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
