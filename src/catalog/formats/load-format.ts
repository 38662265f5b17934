import type { FileFormat } from '../entry/entry.ts';
import type { Format } from './format.ts';

const LOADERS: Record<FileFormat, () => Promise<Format>> = {
  csv: async () => (await import('../csv/csv.ts')).csv,
  parquet: async () => (await import('./parquet.ts')).parquet,
} as never;

/** Loaded when needed, because some formats stand on large libraries. */
export function loadFormat(format: FileFormat): Promise<Format> {
  return LOADERS[format]();
}
