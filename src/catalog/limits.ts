import { UserError } from '../errors/user-error.ts';

export const MEBIBYTE = 2 ** 20;

/** Far above real use. They keep a broken or hostile file from exhausting memory. */
export const LIMITS = {
  columns: 20_000,
  lineBytes: 16 * MEBIBYTE,
  jsonDepth: 100,
  jsonFields: 1000,
  /** For JSON that is one object around all its records, which cannot be streamed. */
  jsonDocumentBytes: 128 * MEBIBYTE,
  unpackedXlsxBytes: 2048 * MEBIBYTE,
  /** A workbook's texts are held in memory while its rows stream by. */
  xlsxTextBytes: 256 * MEBIBYTE,
} as const;

export function beyondSize(what: string, limit: number, fix: string): UserError {
  return new UserError(`${what} is larger than the limit of ${limit / MEBIBYTE} MiB. ${fix}`);
}

export function tooManyColumns(where: string): UserError {
  return new UserError(
    `${where} has more than ${LIMITS.columns} columns, which is the limit. Store wide data as a list column.`,
  );
}
