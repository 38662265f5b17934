import { existsSync } from 'node:fs';
import { dirname } from 'node:path';
import type { LoadedPipeline, MakeOptions } from '../client/pipeline.ts';
import { parseOverrides } from '../config/overrides.ts';
import { redactor } from '../config/secrets.ts';
import { findProjectDir, openProject, type Project } from '../pipeline/project.ts';
import { entryFileOf } from '../recipes/application-file.ts';
import type { Mode } from '../recipes/modes.ts';
import { runIds } from '../store/runs.ts';
import { hideSecrets } from './output/terminal.ts';
import { enterPipeline } from './working-folder.ts';

/** The flags that several commands share, as Commander gives them. */
export interface ProjectFlags {
  readonly json?: boolean;
  readonly env?: string;
  readonly set?: readonly string[];
  readonly file?: string;
}

export interface PlanFlags extends ProjectFlags {
  readonly tags?: readonly string[];
  readonly mode?: Mode;
  readonly runDate?: string;
  readonly model?: string;
  readonly cache: boolean;
}

export interface StartFlags extends ProjectFlags {
  readonly detach?: boolean;
  readonly worker?: boolean;
}

export type RunFlags = PlanFlags & StartFlags & Pick<MakeOptions, 'runId' | 'webhook'>;

export async function openPipeline(file: string | undefined, { env, set = [] }: ProjectFlags): Promise<LoadedPipeline> {
  const { loadPipeline } = await import('../client/pipeline.ts');
  const pipeline = await loadPipeline(enterPipeline(file), { env, params: parseOverrides(set) });
  hideSecrets(redactor(pipeline.project.config));
  return pipeline;
}

/** The project of `--file`, else the one that this folder is in. */
export async function openCurrentProject(flags: ProjectFlags): Promise<Project> {
  const file = entryFileOf(enterPipeline(flags.file));
  if (flags.file !== undefined && !existsSync(file)) return (await openPipeline(file, flags)).project;
  // A mistake in the code must not keep its author from the run history.
  const loaded = existsSync(file) && (await openPipeline(file, flags).catch(() => undefined));
  return loaded ? loaded.project : openFolderProject(file, flags);
}

/** The project around a file, from its config alone. */
export async function openFolderProject(file: string, flags: ProjectFlags): Promise<Project> {
  const project = await openProject(findProjectDir(dirname(file)), {
    env: flags.env,
    overrides: parseOverrides(flags.set ?? []),
  });
  hideSecrets(redactor(project.config));
  return project;
}

/** The project of a run. Loading the pipeline takes most of a command's start, so it is skipped where config is enough. */
export async function openProjectOfRun(runId: string, flags: ProjectFlags): Promise<Project> {
  const project = await openFolderProject(enterPipeline(flags.file), flags).catch(() => undefined);
  return project && (await runIds(project.store)).includes(runId) ? project : openCurrentProject(flags);
}
