import { rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { loadConfig } from '../config/load-config.ts';
import { mergeOverrides } from '../config/overrides.ts';
import { messageOf, UserError } from '../errors/user-error.ts';
import { makeTempFolder } from '../native/temp-folder.ts';
import type { PipelineDefinition } from '../pipeline/definition.ts';
import { findProjectDir, type Project } from '../pipeline/project.ts';
import { openStore } from '../store/store.ts';
import type { Row } from '../table/convert/rows.ts';
import { writeParquet } from '../table/duckdb/parquet.ts';
import { Table } from '../table/table.ts';
import type { JsonObject } from '../values/json.ts';

export interface TestOptions {
  /** By name, rows that stand in for a catalog entry or a mart's output. */
  readonly data?: Readonly<Record<string, readonly object[] | Table>>;
  /** Merged over parameters.yml. */
  readonly params?: object;
  readonly env?: string;
  readonly runDate?: string | Date;
  /** The folder that holds `conf`. By default, the nearest project from the working folder upwards. */
  readonly projectDir?: string;
}

export interface TestProject extends Project {
  /** A temporary folder, for the store and the outputs. */
  readonly scratchDir: string;
  /** The names in the project's own catalog. */
  readonly ownEntries: readonly string[];
  remove(): void;
}

async function entriesFor(data: NonNullable<TestOptions['data']>, folder: string): Promise<Record<string, JsonObject>> {
  const entries: [string, JsonObject][] = [];
  for (const [name, rows] of Object.entries(data)) {
    const filepath = join(folder, `${entries.length}.parquet`);
    try {
      await writeParquet(rows instanceof Table ? rows : Table.fromRows(rows as Row[]), filepath);
    } catch (cause) {
      throw new UserError(`data.${name}: ${messageOf(cause)}`, { cause });
    }
    entries.push([name, { type: 'parquet', filepath }]);
  }
  return Object.fromEntries(entries);
}

/** The user's config with a store of its own, and with the given rows in the catalog. It lasts until the process ends. */
export async function openTestProject({ name, path }: PipelineDefinition, options: TestOptions): Promise<TestProject> {
  const { data = {}, params, env, projectDir } = options;
  const dir = projectDir === undefined ? findProjectDir(process.cwd()) : resolve(projectDir);
  const overrides = mergeOverrides({}, params);
  const real = await loadConfig({ projectDir: dir, pipelineName: name, paths: path, env, overrides });
  const scratchDir = makeTempFolder('testing');
  const store = join(scratchDir, 'store');
  const catalog = { ...real.catalog, ...(await entriesFor(data, scratchDir)) };
  const config = { params: real.params, references: real.references, catalog, engine: { ...real.engine, store } };
  const ownEntries = Object.keys(real.catalog);
  return {
    dir,
    config,
    store: await openStore(store),
    scratchDir,
    ownEntries,
    remove: () => rmSync(scratchDir, { recursive: true, force: true, maxRetries: 3 }),
  };
}
