import { writeFile } from 'node:fs/promises';
import { messageOf, UserError } from '../../../errors/user-error.ts';
import { runStatement } from '../../../table/duckdb/execute.ts';
import { quoteText } from '../../../table/literal.ts';
import { detectEncoding, roughText, streamText, UTF8 } from '../../files/encoding.ts';
import { scratchScan, withScratchFile } from '../../files/scratch.ts';
import { packingOf, pathList, readHead, type SourceFile } from '../../files/source-file.ts';
import { beyondSize, LIMITS } from '../../limits.ts';
import type { Format, Inspection, Layout, StoredColumn } from '../format.ts';
import { jsonColumns, readJson } from './json-columns.ts';
import { outline } from './outline.ts';
import { findRecords, parseDocument, recordsAt, stringifyRecord } from './unwrap.ts';

interface Packaging {
  readonly encoding: string;
  readonly gzip: boolean;
  /** DuckDB can read the file where it lies. */
  readonly direct: boolean;
  readonly shape: 'array' | 'newline_delimited' | 'unstructured';
  /** The path to the records, in a file that is one document around them. */
  readonly records: string | undefined;
}

type JsonLayout = Layout & Packaging;

const [NEWLINE, QUOTE, BACKSLASH, OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] = Buffer.from('\n"\\[]{}');

/** Runs before any parser sees the text, because deep nesting overflows DuckDB's stack. */
async function refuseOversize(pieces: AsyncIterable<string>): Promise<void> {
  const state = { line: 1, depth: 0, tokenLength: 0, inString: false, isEscaped: false };
  for await (const piece of pieces) {
    let { line, depth, tokenLength, inString, isEscaped } = state;
    for (let at = 0; at < piece.length; at++, tokenLength++) {
      const code = piece.charCodeAt(at);
      if (code === NEWLINE) {
        line++;
        tokenLength = 0;
        inString = false;
      } else if (isEscaped) isEscaped = false;
      else if (code === QUOTE) {
        inString = !inString;
        tokenLength = 0;
      } else if (inString) isEscaped = code === BACKSLASH;
      else if (code === CLOSE_LIST || code === CLOSE_OBJECT) {
        depth = Math.max(depth - 1, 0);
        tokenLength = 0;
      } else if ((code === OPEN_LIST || code === OPEN_OBJECT) && ++depth > LIMITS.jsonDepth) {
        throw new UserError(`line ${line} nests deeper than the limit of ${LIMITS.jsonDepth} levels.`);
      }
    }
    if (tokenLength > LIMITS.lineBytes)
      throw beyondSize(`line ${line} has a value that`, LIMITS.lineBytes, 'Split it.');
    Object.assign(state, { line, depth, tokenLength, inString, isEscaped });
  }
}

function sourceOf(paths: readonly string[], { shape, gzip, direct }: Packaging): string {
  const compression = direct && gzip ? 'gzip' : 'uncompressed';
  return `${pathList(paths)}, format = '${shape}', compression = '${compression}', hive_partitioning = false`;
}

function readRecords(paths: readonly string[], layout: JsonLayout): string {
  // DuckDB wants a column even from a file without records.
  return readJson(
    sourceOf(paths, layout),
    layout.columns.length > 0 ? layout.columns : [{ name: 'none', sqlType: 'JSON' }],
  );
}

async function readDocument(file: SourceFile, encoding: string): Promise<unknown> {
  let text = '';
  for await (const piece of streamText(file, encoding)) {
    text += piece;
    if (text.length > LIMITS.jsonDocumentBytes) {
      throw beyondSize('one object around all records', LIMITS.jsonDocumentBytes, 'Save them as JSON Lines.');
    }
  }
  await outline([text], true);
  return parseDocument(text);
}

/** The records as UTF-8 in a shape that DuckDB reads. */
async function* plainText(file: SourceFile, { encoding, records }: Packaging): AsyncGenerator<string> {
  if (records === undefined) return yield* streamText(file, encoding);
  const all = recordsAt(await readDocument(file, encoding), records);
  while (all.length > 0) yield `${all.splice(0, 1000).map(stringifyRecord).join('\n')}\n`;
}

async function locateRecords(
  file: SourceFile,
  encoding: string,
  { like, warn }: Inspection,
): Promise<string | undefined> {
  const document = await readDocument(file, encoding);
  const trained = like?.columns.map(({ name }) => `s${name}`) ?? [];
  const isOneRecord = like?.detected.records !== '' && trained.some((key) => Object.hasOwn(Object(document), key));
  const records = isOneRecord ? undefined : findRecords(document);
  if (records)
    warn('skippedLines', `${file.origin}: only the records at "${records}" are read. Set records to say so.`);
  return records;
}

async function findPackaging(file: SourceFile, declaresLines: boolean, inspection: Inspection): Promise<Packaging> {
  const { options } = inspection;
  const encoding = await detectEncoding(file, options.encoding, true);
  await refuseOversize(streamText(file, encoding));
  const head = await readHead(file);
  const start = roughText(head).trimStart();
  const isArray = /^\[\s*[^\s[]/.test(start);
  const { isSingle, isLines } = isArray
    ? { isSingle: false, isLines: false }
    : await outline(streamText(file, encoding), false);
  const mayWrap = isSingle && !declaresLines && !/\.(jsonl|ndjson)(\.gz|\.zip)?$/i.test(file.origin);
  const records = options.records ?? (mayWrap ? await locateRecords(file, encoding, inspection) : undefined);
  const shape = records !== undefined || isLines ? 'newline_delimited' : isArray ? 'array' : 'unstructured';
  const packing = await packingOf(file);
  const direct = encoding === UTF8 && head[0] !== 0xef && records === undefined && packing !== 'zip';
  return { encoding, gzip: packing === 'gzip', direct, shape, records };
}

function findColumns(file: SourceFile, packaging: Packaging): Promise<StoredColumn[]> {
  if (packaging.direct) return jsonColumns(sourceOf([file.path], packaging));
  return withScratchFile(async (path) => {
    await writeFile(path, plainText(file, packaging));
    return jsonColumns(sourceOf([path], packaging));
  });
}

/** DuckDB's reports name a copy of the file, and often no line. */
async function explain(error: unknown, file: SourceFile, encoding: string | undefined): Promise<unknown> {
  const twin = /Duplicate name (".*?") in struct/.exec(messageOf(error))?.[1];
  if (twin) return new UserError(`an inner object has the key ${twin} and one that differs only in case. Rename one.`);
  const isAboutData = error instanceof SyntaxError || /Invalid Input Error|Binder Error/.test(messageOf(error));
  if (!isAboutData) return error;
  if (messageOf(error).includes('maximum_object_size')) return beyondSize('a record', LIMITS.lineBytes, 'Split it.');
  const fault = await outline(streamText(file, await detectEncoding(file, encoding, true)), true).catch(
    (found: unknown) => found,
  );
  if (fault instanceof Error) return fault;
  return new UserError(
    `it is not valid JSON: ${messageOf(error)
      .split('\n')[0]!
      .replace(/^.*?Error: | in file ".*?"/g, '')}`,
  );
}

function jsonFormat(format: 'json' | 'jsonl'): Format<JsonLayout> {
  return {
    async inspect(file, inspection) {
      try {
        const packaging = await findPackaging(file, format === 'jsonl', inspection);
        const { encoding, gzip, records } = packaging;
        const own = await findColumns(file, packaging);
        // A batch without records still has the columns that the model knows.
        const columns =
          own.length > 0 ? own : (inspection.like?.columns.map((column) => ({ ...column, empty: true })) ?? []);
        const detected = { encoding, ...(gzip && { compression: 'gzip' }), ...(records !== undefined && { records }) };
        return { format, columns, detected, ...packaging };
      } catch (error) {
        const cause = await explain(error, file, inspection.options.encoding);
        if (!(cause instanceof UserError) || cause.message.startsWith(file.origin)) throw cause;
        throw new UserError(`${file.origin}${cause.message.replace(/^line (?=\d)|^/, (line) => (line ? ':' : ': '))}`);
      }
    },
    readInPlace: (paths, layout) => (layout.direct ? readRecords(paths, layout) : undefined),
    copy: (file, layout) =>
      scratchScan(async (path) => {
        await writeFile(path, plainText(file, layout));
        return readRecords([path], layout);
      }),
    async write(table, path, { gzip }) {
      const settings = `ARRAY ${format === 'json'}, COMPRESSION ${gzip ? 'gzip' : 'none'}, USE_TMP_FILE false`;
      await runStatement(table.relation, (query) => `COPY (${query}) TO ${quoteText(path)} (FORMAT json, ${settings})`);
    },
  };
}

export const json = jsonFormat('json');
export const jsonLines = jsonFormat('jsonl');
