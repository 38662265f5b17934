import { writeFile } from 'node:fs/promises';
import { quoteText } from '../../../table/literal.ts';
import type { Scan } from '../../../table/query/relation.ts';
import { scratchScan } from '../../files/scratch.ts';
import { pathList } from '../../files/source-file.ts';
import { MEBIBYTE } from '../../limits.ts';
import type { Cell } from './grid.ts';

/** SQL that reads a CSV file as texts, guessing nothing and forgiving nothing. */
export function readCsv(paths: readonly string[], names: readonly string[], settings: string): string {
  const columns = names.map((name) => `${quoteText(name)}: 'VARCHAR'`).join(', ');
  const fixed = 'auto_detect = false, hive_partitioning = false, strict_mode = true';
  return `FROM read_csv(${pathList(paths)}, columns = {${columns}}, ${fixed}, ${settings})`;
}

/** Hands rows of text to DuckDB through a clean CSV file, so that they need not fit in memory. */
export function scanCells(
  batches: AsyncIterable<readonly (readonly Cell[])[]>,
  names: readonly string[],
): Promise<Scan> {
  let longest = 0;
  async function* lines(): AsyncGenerator<string> {
    for await (const rows of batches) {
      let text = '';
      for (const cells of rows) {
        const line = cells
          .map((cell) => (cell === null ? '' : `"${cell.includes('"') ? cell.replaceAll('"', '""') : cell}"`))
          .join();
        longest = Math.max(longest, line.length);
        text += `${line}\n`;
      }
      yield text;
    }
  }
  return scratchScan(async (path) => {
    await writeFile(path, lines());
    // A character of JavaScript takes up to three bytes.
    const lineSize = Math.max(MEBIBYTE / 4, 3 * longest + 2);
    // A chunk ends with its share of the buffer, and costs as much for a few wide rows as for many.
    const bufferSize = Math.max(4 * lineSize, Math.min(32 * MEBIBYTE, 1024 * longest));
    const sizes = `max_line_size = ${lineSize}, buffer_size = ${bufferSize}`;
    const dialect = String.raw`header = false, delim = ',', quote = '"', escape = '"', new_line = '\n'`;
    return readCsv([path], names, `${dialect}, allow_quoted_nulls = false, compression = 'none', ${sizes}`);
  });
}
