import type { RunHandle } from '../client/run-handle.ts';
import type { Project } from '../pipeline/project.ts';
import { RunRecords } from '../store/runs.ts';
import { interruption } from './interruption.ts';
import type { ProjectFlags } from './options.ts';
import { paragraphs, resultText, warningLines } from './output/format.ts';
import { progressView } from './output/progress-view.ts';
import { resumeHint } from './output/resume-hint.ts';
import { answer, note } from './output/terminal.ts';

/** Says where a run goes, since a forgotten variable could send it to production. */
export async function announce({ store }: Project, { runId, url }: RunHandle): Promise<void> {
  const server = (await new RunRecords(store, runId).newestExecution())?.server;
  const place = server ? `${server.address}, namespace ${server.namespace}` : 'the embedded Temporal server';
  note(`Run ${runId} on ${place}`);
  if (url) note(url);
}

/** Shows a run's progress, then its result, and sets the exit code. A signal cancels the run. */
export async function watchRun(project: Project, handle: RunHandle, flags: ProjectFlags): Promise<void> {
  // The result, or its absence, is reported below.
  interruption()
    .then(() => handle.cancel())
    .catch(() => {});
  await announce(project, handle);
  const view = await progressView();
  try {
    for await (const progress of handle.progress()) view.show(progress);
  } finally {
    view.end();
  }
  const result = await handle.result();
  const resume = await resumeHint(project, handle.runId);
  const isDone = result.status === 'completed';
  const remarks = paragraphs(warningLines(result.warnings), result.error && `error: ${result.error.message}`);
  note(remarks ? `\n${remarks}\n` : '');
  answer(flags, { ...result, error: result.error && { ...result.error, resume } }, resultText(result));
  if (!isDone) note(`To continue from the checkpoints: ${resume}`);
  process.exitCode = isDone ? 0 : 1;
}
