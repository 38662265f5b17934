import type { Format } from './format.ts';
import type { FileFormat } from './formats.ts';

const LOADERS: Record<FileFormat, () => Promise<Format>> = {
  csv: async () => (await import('./csv/csv.ts')).csv,
  parquet: async () => (await import('./parquet.ts')).parquet,
  json: async () => (await import('./json/json.ts')).json,
  jsonl: async () => (await import('./json/json.ts')).jsonLines,
  arrow: async () => (await import('./arrow.ts')).arrow,
  xlsx: async () => (await import('./xlsx/xlsx.ts')).xlsx,
};

/** Loaded when needed, because some formats stand on large libraries. */
export function loadFormat(format: FileFormat): Promise<Format> {
  return LOADERS[format]();
}
