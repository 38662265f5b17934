import type { RunHandle } from '../client/run-handle.ts';
import type { Project } from '../pipeline/project.ts';
import { outsideServer } from '../runtime/server-address.ts';
import { RunRecords, resumeCommand } from '../store/runs.ts';
import { paragraphs, resultText, warningLines } from './format.ts';
import type { ProjectFlags } from './options.ts';
import { progressView } from './progress-view.ts';
import { answer, note } from './terminal.ts';

const SIGNALS = ['SIGINT', 'SIGTERM'] as const;
/** npm passes a Ctrl-C on that its child has already had from the terminal. */
const ECHO_MS = 500;

/** Says where a run goes, since a forgotten variable could send it to production. */
export function announce({ runId, url }: RunHandle): void {
  const server = outsideServer();
  note(
    `Run ${runId} on ${server ? `${server.address}, namespace ${server.namespace}` : 'the embedded Temporal server'}`,
  );
  if (url) note(url);
}

/** The first signal cancels the run. A second one leaves at once. */
function cancelOnSignal(handle: RunHandle): () => void {
  let firstAt: number | undefined;
  const onSignal = (): void => {
    if (firstAt !== undefined && Date.now() - firstAt > ECHO_MS) process.exit(1);
    // The result, or its absence, is reported by whoever waits for it.
    if (firstAt === undefined) handle.cancel().catch(() => {});
    firstAt ??= Date.now();
  };
  for (const signal of SIGNALS) process.on(signal, onSignal);
  return () => {
    for (const signal of SIGNALS) process.off(signal, onSignal);
  };
}

/** Shows a run's progress, then its result, and sets the exit code. */
export async function watchRun(project: Project, handle: RunHandle, flags: ProjectFlags): Promise<void> {
  const stopListening = cancelOnSignal(handle);
  announce(handle);
  const view = await progressView();
  try {
    for await (const progress of handle.progress()) view.show(progress);
  } finally {
    view.end();
    stopListening();
  }
  const result = await handle.result();
  const resume = resumeCommand(await new RunRecords(project.store, handle.runId).request());
  const isDone = result.status === 'completed';
  const remarks = paragraphs(warningLines(result.warnings), result.error && `error: ${result.error.message}`);
  note(remarks ? `\n${remarks}\n` : '');
  answer(flags, result, resultText(result));
  if (!isDone) note(`To continue from the checkpoints: ${resume}`);
  process.exitCode = isDone ? 0 : 1;
}
