import { UserError } from '../../errors/user-error.ts';
import type { Warning } from '../../errors/warnings.ts';
import { foldName } from '../../table/schema.ts';
import { type FileEntry, forDataSet } from '../entry/entry.ts';
import { refuseIgnored } from '../entry/options.ts';
import { partitionKeys } from '../files/partitions.ts';
import type { SourceFile } from '../files/source-file.ts';
import { detectFormat } from '../formats/detect-format.ts';
import { FalseAssumption, type Inspection, type Layout } from '../formats/format.ts';
import { loadFormat } from '../formats/load-format.ts';
import { chooseColumns, matchColumns } from './choose-columns.ts';
import { INFERENCE_VERSION, type InferredSchema, type Sources } from './inferred-schema.ts';
import { openStored } from './open-files.ts';
import { typeColumns } from './type-columns.ts';
import type { TextRows } from './values/find-formats.ts';
import type { PointIsDecimal } from './values/resolve-format.ts';

/** A thousand files with one quirk should not make a thousand warnings. */
const MOST_WARNINGS_OF_A_KIND = 10;
const WIDE = 100;

async function inspectLayouts(
  entry: FileEntry,
  files: readonly SourceFile[],
  inspection: Inspection,
): Promise<Layout[]> {
  const layouts: Layout[] = [];
  for (const file of files) {
    const format = await detectFormat(file, entry.type);
    refuseIgnored(entry.options, format);
    layouts.push(await (await loadFormat(format)).inspect(file, inspection));
  }
  return layouts;
}

function describeSources(
  entry: FileEntry,
  files: readonly SourceFile[],
  layouts: readonly Layout[],
  { warn }: Inspection,
): Sources {
  const own = matchColumns(files, layouts, warn);
  const taken = new Set(own.map(({ name }) => foldName(name)));
  const partitions = partitionKeys(entry, files).filter((key) => !taken.has(foldName(key)));
  const stored = [...own, ...partitions.map((name) => ({ name, sqlType: 'VARCHAR', infer: 'anything' }) as const)];
  const texts = layouts.map((layout) => JSON.stringify(layout));
  const distinct = [...new Set(texts)];
  const layoutOf = texts.map((text) => distinct.indexOf(text));
  return { layouts: distinct.map((text) => JSON.parse(text)), layoutOf, partitions, stored };
}

function meaningOfPoint(layouts: readonly Layout[]): PointIsDecimal {
  if (layouts.every(({ format }) => format !== 'csv')) return 'native';
  // Spreadsheets use semicolons where the comma is the decimal mark.
  return layouts.some(({ detected }) => detected.delimiter === ';') ? 'unknown' : 'usually';
}

async function locate(
  files: readonly SourceFile[],
  layouts: readonly Layout[],
  column: string,
  value: string,
): Promise<string> {
  for (const [index, file] of files.entries()) {
    const layout = layouts[index]!;
    const line = await (await loadFormat(layout.format)).lineOf?.(file, layout, column, value);
    if (line !== undefined) return `${file.origin}:${line}`;
  }
  return files.length === 1 ? files[0]!.origin : 'one of the files';
}

/** The first rows of one file, straight from its reader. DuckDB takes seconds to plan a scan of a wide table. */
async function firstTexts(
  file: SourceFile,
  layout: Layout,
  names: readonly string[],
  count: number,
): Promise<TextRows | undefined> {
  const { texts } = await loadFormat(layout.format);
  const positions = new Map(layout.columns.map(({ name }, index) => [name, index]));
  if (!texts || (layout.assumed && names.length <= WIDE) || !names.every((name) => positions.has(name)))
    return undefined;
  const rows: TextRows = [];
  for await (const batch of texts(file, layout)) {
    for (const cells of batch)
      if (rows.push(names.map((name) => cells[positions.get(name)!] ?? null)) === count) return rows;
  }
  return rows;
}

async function inspect(
  entry: FileEntry,
  files: readonly SourceFile[],
  like: InferredSchema | undefined,
  thorough: boolean,
): Promise<InferredSchema> {
  const warnings: Warning[] = [];
  const warn = (code: string, text: string): void => {
    const message = `data set ${JSON.stringify(entry.name)}: ${text}`;
    const alike = warnings.filter((warning) => warning.code === code);
    const isNew = alike.every((warning) => warning.message !== message);
    if (isNew && alike.length < MOST_WARNINGS_OF_A_KIND) warnings.push({ code, message });
  };
  const inspection: Inspection = {
    options: entry.options,
    thorough,
    hasParts: files.length > 1,
    like: like?.layouts[0],
    warn,
  };
  const layouts = await inspectLayouts(entry, files, inspection);
  const sources = describeSources(entry, files, layouts, inspection);
  const chosen = await chooseColumns(sources.stored, {
    ...entry.options,
    infer: layouts[0]!.format.startsWith('json') ? 'dates' : undefined,
    optional: new Set(like?.schema.map(({ name }) => name)),
  });
  const isAssumed = layouts.some(({ assumed }) => assumed);
  try {
    const typed = await typeColumns(chosen, {
      entry,
      like,
      table: await openStored(files, sources),
      checked: isAssumed ? await openStored(files, sources, true) : undefined,
      point: meaningOfPoint(layouts),
      isSavedAsText: (name) => layouts.every(({ savedAsText }) => savedAsText?.includes(name)),
      firstTexts: async (names, count) =>
        files.length === 1
          ? firstTexts(files[0]!, layouts[0]!, names, count).catch((error: unknown) => {
              throw isAssumed ? new FalseAssumption() : error;
            })
          : undefined,
      warn,
      locate: (column, value) => locate(files, layouts, column, value),
    });
    return JSON.parse(JSON.stringify({ version: INFERENCE_VERSION, ...sources, ...typed, warnings }));
  } catch (error) {
    if (error instanceof FalseAssumption) return inspect(entry, files, like, true);
    throw error;
  }
}

/**
 * Finds out how to read a data set's files, and checks all their rows. With `like`, the inferred schema of the files
 * that a model was trained on, columns keep the types and conventions that they had there.
 */
export function inspectFiles(
  entry: FileEntry,
  files: readonly SourceFile[],
  like?: InferredSchema,
): Promise<InferredSchema> {
  return forDataSet(entry, async () => {
    if (like && like.version > INFERENCE_VERSION) {
      throw new UserError('the model was trained by a newer cairnml. Upgrade, or train it again.');
    }
    return inspect(entry, files, like, false);
  });
}
