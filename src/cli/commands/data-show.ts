import { existsSync } from 'node:fs';
import { entryForFile, resolveEntry } from '../../catalog/index.ts';
import { RunData } from '../../client/runs/run-data.ts';
import { UserError, unknownName } from '../../errors/user-error.ts';
import { ParamValues } from '../../pipeline/params.ts';
import type { Project } from '../../pipeline/project.ts';
import { runRequests } from '../../store/runs.ts';
import { configureDatabase } from '../../table/duckdb/database.ts';
import type { JsonObject } from '../../values/json.ts';
import { openCurrentProject, openPipeline, type ProjectFlags } from '../open.ts';
import { answer } from '../output/terminal.ts';
import { enterPipeline, typedPath } from '../working-folder.ts';
import { showData, showTable } from './data.ts';

interface Flags extends ProjectFlags {
  readonly limit: number;
  readonly run?: string;
  readonly header?: boolean;
}

type Shown = Awaited<ReturnType<typeof showTable>>;

const fileOptions = ({ header }: Flags): JsonObject => (header === undefined ? {} : { header });

async function showFromRun(run: RunData, name: string, flags: Flags): Promise<Shown> {
  if (flags.header !== undefined)
    throw new UserError("--header and --no-header are for a file or a catalog entry, not for a run's data set.");
  return showTable(await run.load(name), flags);
}

async function showEntry({ dir, config }: Project, name: string, flags: Flags): Promise<Shown> {
  const file = enterPipeline(flags.file);
  const { dataSets, params: schema } = existsSync(file)
    ? (await openPipeline(file, flags)).definition
    : { dataSets: undefined, params: undefined };
  const params = (await ParamValues.of(config.params, schema)).view(() => {});
  const context = { projectDir: dir, params, runDate: new Date(), timeZone: config.engine.timeZone, dataSets };
  return showData({ entry: resolveEntry(name, { ...config.catalog[name], ...fileOptions(flags) }, context) }, flags);
}

async function show(name: string, flags: Flags): Promise<Shown> {
  const isFile = flags.run === undefined && (existsSync(typedPath(name)) || /[*?]/.test(name));
  if (isFile && /[./\\]/.test(name))
    return showData({ entry: entryForFile(typedPath(name), fileOptions(flags)) }, flags);
  const project = await openCurrentProject(flags);
  const { config, store } = project;
  await configureDatabase({ timeZone: config.engine.timeZone });
  if (flags.run !== undefined) return showFromRun(await RunData.of(store, flags.run), name, flags);
  if (Object.hasOwn(config.catalog, name)) return showEntry(project, name, flags);
  if (isFile) return showData({ entry: entryForFile(typedPath(name), fileOptions(flags)) }, flags);

  const known = new Set(Object.keys(config.catalog));
  for (const { runId } of await runRequests(store)) {
    const run = await RunData.of(store, runId).catch(() => undefined);
    if (run?.names.includes(name)) return showFromRun(run, name, flags);
    for (const other of run?.names ?? []) known.add(other);
  }
  throw unknownName('file or data set', name, known);
}

export async function dataShow(name: string, flags: Flags): Promise<void> {
  const { json, text } = await show(name, flags);
  answer(flags, json, text);
}
