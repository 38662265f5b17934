import type { PlannedStep } from '../../client/planned-run.ts';
import { counted } from '../../values/format.ts';
import { openPipeline, type PlanFlags } from '../open.ts';
import { columns, paragraphs, shortPath, warningLines } from '../output/format.ts';
import { answer } from '../output/terminal.ts';

const MOST_COLUMNS = 12;

function schemaLine({ columns: all = [] }: PlannedStep): string[] {
  const shown = all.slice(0, MOST_COLUMNS).map(({ name, type }) => `${name} ${type}`);
  if (all.length > MOST_COLUMNS) shown.push(`and ${all.length - MOST_COLUMNS} more`);
  return shown.length > 0 ? [`         ${shown.join(', ')}`] : [];
}

export async function check(file: string | undefined, flags: PlanFlags): Promise<void> {
  const { tags: asked, mode, runDate, model, cache } = flags;
  const pipeline = await openPipeline(file, flags);
  const { tags, outputDir, nodes, warnings } = await pipeline.make({ tags: asked, mode, runDate, model, cache });
  const lines = columns(
    nodes.map(({ action, summary, reason }) => [action.padEnd(5), summary, action === 'run' ? reason : '']),
  ).split('\n');
  const toRun = nodes.filter(({ action }) => action === 'run').length;
  const text = paragraphs(
    `The plan of "${pipeline.name}" is sound. Tags: ${tags.join(', ')}. Outputs: ${shortPath(outputDir)}`,
    nodes.flatMap((node, index) => [lines[index], ...schemaLine(node)]).join('\n'),
    warningLines(warnings),
    `${counted(toRun, 'step')} would run, and ${nodes.length - toRun} would be reused.`,
  );
  answer(flags, { pipeline: pipeline.name, tags, outputDir, nodes, warnings }, text);
}
