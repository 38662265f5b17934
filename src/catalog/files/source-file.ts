import { exactPath } from '../../table/duckdb/parquet.ts';

export interface SourceFile {
  /** Where the bytes are. */
  readonly path: string;
  /** The user's own path, for Hive partitions and messages. */
  readonly origin: string;
}

/** SQL for exactly these files, whatever characters their paths hold. */
export function pathList(paths: readonly string[]): string {
  return `[${paths.map(exactPath).join(', ')}]`;
}
