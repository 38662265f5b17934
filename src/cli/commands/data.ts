import {
  type CatalogEntry,
  fetchFiles,
  inspectFiles,
  loadService,
  openFiles,
  type Preview,
  previewTable,
} from '../../catalog/index.ts';
import type { Warning } from '../../errors/warnings.ts';
import type { Table } from '../../table/table.ts';
import { counted, whole } from '../../values/format.ts';
import type { Json, JsonObject } from '../../values/json.ts';
import { columns as alignedColumns } from '../output/format.ts';

const WIDEST_CELL = 40;

export interface ShownData extends Preview {
  /** How the files are read: each distinct way once. */
  readonly detected: readonly JsonObject[];
  readonly warnings: readonly Warning[];
}

export interface Shown {
  readonly json: ShownData;
  readonly text: string;
}

/** Data must not move the cursor, change colours or turn the line around. */
function printable(text: string): string {
  return text.replace(/[\p{Cc}\u2028-\u202e\u2066-\u2069]/gu, (character) => {
    const escaped = JSON.stringify(character).slice(1, -1);
    return escaped === character ? `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}` : escaped;
  });
}

function cellText(value: Json | undefined): string {
  const characters = [...printable(typeof value === 'string' && value !== '' ? value : JSON.stringify(value))];
  return characters.length > WIDEST_CELL ? `${characters.slice(0, WIDEST_CELL - 1).join('')}…` : characters.join('');
}

async function aligned(rows: readonly (readonly string[])[]): Promise<string> {
  const { default: widthOf } = await import('string-width');
  return alignedColumns(rows, widthOf);
}

async function render(json: ShownData): Promise<Shown> {
  const { rowCount, columns, rows, detected, warnings } = json;
  const settings = detected.map((way) => Object.entries(way).map(([key, value]) => `${key} ${JSON.stringify(value)}`));
  const sections = [
    [
      `${counted(rowCount, 'row')}, ${counted(columns.length, 'column')}`,
      ...settings.map((way) => printable(way.join(', '))),
    ].join('\n'),
    await aligned([
      ['column', 'type', 'nulls'],
      ...columns.map(({ name, type, nullCount }) => [printable(name), type, whole(nullCount)]),
    ]),
    rows.length > 0 &&
      (await aligned([
        columns.map(({ name }) => cellText(name)),
        ...rows.map((row) => columns.map(({ name }) => cellText(row[name]))),
      ])),
    warnings.map(({ message }) => `warning: ${printable(message)}`).join('\n'),
  ];
  return { json, text: sections.filter(Boolean).join('\n\n') };
}

export async function showTable(table: Table, { limit }: { readonly limit: number }): Promise<Shown> {
  return render({ ...(await previewTable(table, limit)), detected: [], warnings: [] });
}

/** How a file or a catalog entry is read: what was detected, the types, the null counts and the first rows. */
export async function showData(
  { entry }: { readonly entry: CatalogEntry },
  { limit }: { readonly limit: number },
): Promise<Shown> {
  if (entry.kind === 'service') return showTable(await loadService(entry), { limit });
  const files = await fetchFiles(entry);
  const reading = await inspectFiles(entry, files);
  const detected = reading.layouts.map(({ format, detected }, index) => {
    return { format, ...detected, files: reading.layoutOf.filter((layout) => layout === index).length };
  });
  const preview = await previewTable(openFiles(entry, files, reading), limit);
  return render({ ...preview, detected, warnings: reading.warnings });
}
