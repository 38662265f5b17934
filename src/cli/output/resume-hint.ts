import { resolve } from 'node:path';
import type { Project } from '../../pipeline/project.ts';
import { isPrivateQueue } from '../../runtime/temporal/task-queue.ts';
import { RunRecords, resumeCommand } from '../../store/runs.ts';
import { defaultFile } from '../working-folder.ts';
import { shortPath } from './format.ts';

/** The command that continues a run, as it must be typed in this folder. */
export async function resumeHint({ dir, store }: Project, runId: string): Promise<string> {
  const records = new RunRecords(store, runId);
  const request = await records.request();
  const file = resolve(dir, request.file);
  const command = resumeCommand({ ...request, file: file === defaultFile() ? 'pipeline.ts' : shortPath(file) });
  const execution = await records.newestExecution();
  return execution?.server && isPrivateQueue(execution.taskQueue) ? `${command} --worker` : command;
}
