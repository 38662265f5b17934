import { availableParallelism } from 'node:os';
import { type DuckDBConnection, DuckDBInstance } from '@duckdb/node-api';
import { sweepTempFolders, tempPath } from '../../native/temp-folder.ts';
import { quoteText } from '../literal.ts';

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
  spillDir: tempPath('spill'),
};
let applied: readonly string[] = [];
let opening: Promise<DuckDBInstance> | undefined;

function statementsFor({ threads, timeZone, memory }: DatabaseSettings): string[] {
  return [
    `SET GLOBAL threads = ${threads}`,
    `SET GLOBAL TimeZone = ${quoteText(timeZone)}`,
    `SET GLOBAL Calendar = 'gregorian'`,
    memory ? `SET GLOBAL memory_limit = ${quoteText(memory)}` : 'RESET GLOBAL memory_limit',
  ];
}

/** Only what has changed, since every job and every trial brings its settings. */
async function applySettings(instance: DuckDBInstance): Promise<void> {
  const wanted = statementsFor(settings);
  const changes = wanted.filter((statement) => !applied.includes(statement));
  if (changes.length === 0) return;
  applied = [];
  const connection = await instance.connect();
  try {
    await connection.run(changes.join(';'));
    applied = wanted;
  } finally {
    connection.closeSync();
  }
}

async function open(): Promise<DuckDBInstance> {
  sweepTempFolders();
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

/** Gives the memory that finished queries have freed back to the system, as DuckDB does whenever its limit is set. */
export async function returnFreedMemory(): Promise<void> {
  applied = applied.filter((statement) => !statement.includes('memory_limit'));
  await configureDatabase({});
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
