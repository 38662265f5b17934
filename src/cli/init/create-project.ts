import { constants, existsSync, lstatSync, realpathSync, statSync } from 'node:fs';
import { chmod, copyFile, mkdir, rm, writeFile } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { entryForFile, inspectFiles, openFiles } from '../../catalog/index.ts';
import { listNames, UserError } from '../../errors/user-error.ts';
import type { Warning } from '../../errors/warnings.ts';
import { makeTempFolder } from '../../native/temp-folder.ts';
import { columnNames, requireColumn } from '../../table/schema.ts';
import { sql } from '../../table/sql.ts';
import type { Table } from '../../table/table.ts';
import type { JsonObject } from '../../values/json.ts';
import { seededRandom } from '../../values/random.ts';
import { drawBlueprint } from './blueprint.ts';
import { chooseMethod, type ModelKind } from './method.ts';
import type { TaskKind } from './profile-columns.ts';
import { type NewProject, pipelineFiles, toolingFiles } from './project-files.ts';

export interface InitOptions {
  readonly from?: string;
  readonly label?: string;
  readonly task?: TaskKind;
  readonly header?: boolean;
  readonly model?: ModelKind;
}

export interface CreatedProject extends NewProject {
  readonly dir: string;
  readonly written: readonly string[];
  /** The files that were there already, and are left as they were. */
  readonly kept: readonly string[];
  readonly warnings: readonly Warning[];
}

const STARTER = { file: 'customers.csv', label: 'churned' };

const PLANS = ['free', 'basic', 'pro'];

/** Made-up customers. Those who are new, on the free plan or often in need of support tend to leave. */
function starterCsv(): string {
  const random = seededRandom(1);
  const below = (limit: number): number => Math.floor(random() * limit);
  const rows = Array.from({ length: 1500 }, (_, index) => {
    const [plan, months, tickets] = [below(PLANS.length), 1 + below(48), below(6)];
    const risk = 1 / (1 + Math.exp(0.9 * plan + 0.08 * months - 0.6 * tickets - 0.3));
    return [`C${1001 + index}`, PLANS[plan], months, tickets, random() < risk ? 'yes' : 'no'].join(',');
  });
  return `customer_id,plan,months,tickets,${STARTER.label}\n${rows.join('\n')}\n`;
}

/** A name that means the same to npm, YAML, a file pattern and every file system. */
function plainName(text: string, fallback: string): string {
  const name = text.replace(/[^\w.-]+/g, '-').replace(/-+(?=\.|$)/g, '');
  return /^[a-z\d]/i.test(name) ? name : `${fallback}${name}`;
}

/** A broken link counts, because writing would follow it. */
function isTaken(path: string): boolean {
  return lstatSync(path, { throwIfNoEntry: false }) !== undefined;
}

async function read(
  file: string,
  options: JsonObject,
): Promise<{ table: Table; isText: boolean; warnings: readonly Warning[] }> {
  const entry = entryForFile(file, options);
  const files = [{ path: file, origin: basename(file) }];
  const inferred = await inspectFiles(entry, files);
  const isText = !['parquet', 'arrow'].includes(inferred.layouts[0]!.format);
  return { table: openFiles(entry, files, inferred), isText, warnings: inferred.warnings };
}

/** The catalog leaves NA in a column of text, since it may be a code. Among longer names, it is a missing label. */
async function hasNaAsClass(table: Table, label: string): Promise<boolean> {
  if (requireColumn(await table.schema(), label).type !== 'string') return false;
  const text = sql`${sql.id(label)}::VARCHAR`;
  const [row] = await table.select({ has: sql`bool_or(${text} = 'NA') AND max(length(${text})) > 2` }).toRows();
  return row!.has === true;
}

async function describe(
  dir: string,
  file: string,
  { from, label, task, header, model }: InitOptions,
): Promise<NewProject & Pick<CreatedProject, 'warnings'>> {
  if (!statSync(file, { throwIfNoEntry: false })?.isFile())
    throw new UserError(`--from is ${from}, which is not a file.`);
  const layout: JsonObject = header === undefined ? {} : { header };
  const plain = await read(file, layout);
  if (label === undefined)
    throw new UserError(
      `name the column to predict with --label. The file has ${listNames(columnNames(await plain.table.schema()))}.`,
    );
  const readsNaAsNull = plain.isText && (await hasNaAsClass(plain.table, label));
  const { table, warnings } = readsNaAsNull ? await read(file, { ...layout, nullValues: ['NA'] }) : plain;
  const blueprint = await drawBlueprint(table, label, task);
  return {
    name: plainName(basename(dir).toLowerCase(), 'project').slice(0, 60),
    dataPath: `data/${plainName(basename(file), 'data')}`,
    isOwnData: from !== undefined,
    blueprint,
    method: chooseMethod(blueprint, model),
    warnings,
    readsNaAsNull,
    header,
  };
}

async function create(dir: string, file: string, options: InitOptions): Promise<CreatedProject> {
  const project = await describe(dir, file, options);
  const copy = join(dir, project.dataPath);
  const isInPlace = existsSync(copy) && realpathSync(copy) === realpathSync(file);
  const [essential, tooling] = [pipelineFiles(project), toolingFiles(project)];
  const data = isInPlace ? [] : [project.dataPath];
  const taken = (names: readonly string[]): string[] => names.filter((name) => isTaken(join(dir, name)));
  const obstacles = taken([...Object.keys(essential), ...data]);
  if (obstacles.length > 0)
    throw new UserError(
      `${dir} has ${listNames(obstacles)} already, and init overwrites nothing. Choose another folder.`,
    );

  const kept = taken(Object.keys(tooling));
  const texts = Object.entries({ ...essential, ...tooling }).filter(([name]) => !kept.includes(name));
  const written = [...texts.map(([name]) => name), ...data];
  for (const name of written) await mkdir(dirname(join(dir, name)), { recursive: true });
  if (!isInPlace) {
    await copyFile(file, copy, constants.COPYFILE_EXCL | constants.COPYFILE_FICLONE);
    await chmod(copy, statSync(file).mode | constants.S_IWUSR);
  }
  for (const [name, text] of texts) await writeFile(join(dir, name), text, { flag: 'wx' });
  return { ...project, dir, written, kept };
}

/** Writes a project for the user's file, or for made-up data. If the data will not do, it writes nothing. */
export async function createProject(folder: string, options: InitOptions): Promise<CreatedProject> {
  const dir = resolve(folder);
  if (statSync(dir, { throwIfNoEntry: false })?.isDirectory() === false)
    throw new UserError(
      `${folder} is a file. Name the new project's folder first, as in: cairnml init churn --from ${folder}`,
    );
  if (options.from !== undefined) return create(dir, resolve(options.from), options);
  if ((options.label ?? options.task ?? options.header) !== undefined)
    throw new UserError('--label, --task and --header need a file. Add --from FILE.');
  const scratch = makeTempFolder('init');
  try {
    await writeFile(join(scratch, STARTER.file), starterCsv());
    return await create(dir, join(scratch, STARTER.file), { label: STARTER.label, model: options.model });
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}
