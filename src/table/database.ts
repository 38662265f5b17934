import { randomUUID } from 'node:crypto';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { type DuckDBConnection, DuckDBInstance } from '@duckdb/node-api';
import { quoteText } from './literal.ts';

export interface DatabaseSettings {
  readonly threads: number;
  /** Such as `2GB`. Beyond it, queries spill to disk. */
  readonly memory?: string;
  readonly timeZone: string;
  readonly spillDir: string;
}

let settings: DatabaseSettings = {
  threads: availableParallelism(),
  timeZone: 'UTC',
  spillDir: join(tmpdir(), `cairnml-spill-${randomUUID()}`),
};
let opening: Promise<DuckDBInstance> | undefined;

async function applySettings(instance: DuckDBInstance): Promise<void> {
  const connection = await instance.connect();
  try {
    await connection.run(`
      SET GLOBAL threads = ${settings.threads};
      SET GLOBAL TimeZone = ${quoteText(settings.timeZone)};
      SET GLOBAL Calendar = 'gregorian';
      ${settings.memory ? `SET GLOBAL memory_limit = ${quoteText(settings.memory)}` : 'RESET GLOBAL memory_limit'}`);
  } finally {
    connection.closeSync();
  }
}

async function open(): Promise<DuckDBInstance> {
  const instance = await DuckDBInstance.create(':memory:', {
    temp_directory: settings.spillDir,
    autoinstall_known_extensions: 'false',
    // Checkpoints are read once or twice, so caching them only costs memory.
    enable_external_file_cache: 'false',
  });
  await applySettings(instance);
  return instance;
}

/** Changes the settings of this process's one database. Once a query has spilled, a new `spillDir` is an error. */
export async function configureDatabase(changes: Partial<DatabaseSettings>): Promise<void> {
  settings = { ...settings, ...changes };
  if (!opening) return;
  const { spillDir } = changes;
  if (spillDir)
    await withConnection((connection) => connection.run(`SET GLOBAL temp_directory = ${quoteText(spillDir)}`));
  await applySettings(await opening);
}

/** `threads` is the share of the cores for all work in this process, fits included. */
export function databaseSettings(): DatabaseSettings {
  return settings;
}

export async function connect(): Promise<DuckDBConnection> {
  opening ??= open();
  return (await opening).connect();
}

export async function withConnection<T>(use: (connection: DuckDBConnection) => Promise<T>): Promise<T> {
  const connection = await connect();
  try {
    return await use(connection);
  } finally {
    connection.closeSync();
  }
}
