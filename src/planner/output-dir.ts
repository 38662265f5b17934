import { resolve } from 'node:path';
import { UserError } from '../errors/user-error.ts';
import { isFileName } from '../pipeline/check-definition.ts';
import type { Params, PipelineDefinition } from '../pipeline/definition.ts';
import type { Experiment } from '../store/experiments.ts';

/** The day in the project's time zone, and the time too unless it is midnight. */
function runDateFolder(runDate: Date, timeZone: string): string {
  // Swedish is the locale that writes dates as ISO 8601 does.
  return runDate.toLocaleString('sv-SE', { timeZone }).replace(' 00:00:00', '').replace(' ', 'T').replaceAll(':', '');
}

function paramFolder(params: Params, name: string): string {
  const value: unknown = name.split('.').reduce((parent, key) => parent[key], params);
  if (typeof value !== 'object' && isFileName(String(value))) return String(value);
  throw new UserError(
    `the param "${name}" is ${JSON.stringify(value)}, which cannot name a folder. Use a plain word or number.`,
  );
}

export function locateOutputs(
  { name, path }: PipelineDefinition,
  run: { projectDir: string; params: Params; runDate: Date; timeZone: string },
): { outputDir: string; outputRoot: string; experiment: Experiment } {
  const { outputRoot = 'output', subdirOrder: order = [] } = path;
  const folders = order.map((key) =>
    key === 'runDate' ? runDateFolder(run.runDate, run.timeZone) : paramFolder(run.params, key),
  );
  return {
    outputDir: resolve(run.projectDir, outputRoot, ...folders),
    outputRoot,
    // Without the date, so that today's predict finds yesterday's model.
    experiment: { pipeline: name, subdirs: folders.filter((_, index) => order[index] !== 'runDate') },
  };
}
