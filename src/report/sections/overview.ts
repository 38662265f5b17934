import { splitPartId } from '../../pipeline/node/node-id.ts';
import { counted, duration, moment, shorten } from '../../values/format.ts';
import { badge, folded, type Html, html, type Section } from '../html.ts';
import type { RunReport } from '../run-report.ts';

const MOST_WARNINGS = 50;

export function header({ request, execution, result, plan }: RunReport): Html {
  const tally = ['ran', 'reused', 'failed', 'skipped'].flatMap((wanted) => {
    const { length } = result.nodes.filter(({ status }) => status === wanted);
    return length > 0 ? `${length} ${wanted}` : [];
  });
  const details = Object.entries({
    Finished: moment(result.finishedAt),
    Took: duration(Math.max(0, Date.parse(result.finishedAt) - Date.parse(execution.startedAt))),
    Tags: (plan?.tags ?? request.tags)?.join(', '),
    Steps: tally.join(', '),
    Experiment: plan?.experiment.subdirs.join(' / '),
    Model: result.model && `version ${result.model.version}`,
  }).filter(([, value]) => value);
  return html`<header>
<h1>${request.pipeline} ${badge(result.status)}</h1>
<p class="muted"><code>${result.runId}</code></p>
<dl>${details.map(([name, value]) => html`<div><dt>${name}</dt><dd>${value}</dd></div>`)}</dl>
</header>`;
}

export function failureSection({ result: { error }, plan, logs }: RunReport): Section | undefined {
  if (!error) return undefined;
  const step = error.node && plan?.nodes.find(({ id }) => id === splitPartId(error.node!).node);
  const log = error.node && logs.get(error.node);
  return {
    title: 'Failure',
    remark: step ? `at ${step.summary}, in the ${step.stage} stage` : undefined,
    content: html`<pre class="error">${shorten(error.message, 20_000)}</pre>
${log && folded('What the step printed', html`<pre>${log}</pre>`)}
<p>To continue from the checkpoints: <code>${error.resume}</code></p>`,
  };
}

export function warningsSection({ result: { warnings } }: RunReport): Section | undefined {
  if (warnings.length === 0) return undefined;
  const items = warnings.slice(0, MOST_WARNINGS).map(({ code, subject, message }) => {
    const name = subject === undefined ? code : `${code}:${subject}`;
    return html`<li><code>${shorten(name, 200)}</code> ${shorten(message, 2000)}</li>`;
  });
  return {
    title: 'Warnings',
    remark: items.length < warnings.length ? `the first ${items.length} of ${counted(warnings.length, 'warning')}` : '',
    content: html`<ul class="warnings">${items}</ul>`,
  };
}
