import { createReadStream } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { isDeepStrictEqual } from 'node:util';
import {
  CORE_SCHEMA,
  floatCoreTag,
  intCoreTag,
  loadAll,
  mergeTag,
  NOT_RESOLVED,
  type ScalarTagDefinition,
  YAMLException,
} from 'js-yaml';
import { hasCode, messageOf, UserError } from '../errors/user-error.ts';
import type { Json } from '../values/json.ts';
import { CONFIG_LIMITS, plainJson } from './plain-json.ts';

const LEADING_ZERO = /^[-+]?0\d+$/;
const DIGITS = /^[-+]?\d+$/;
const THOUSANDS = /^[-+]?[1-9]\d{0,2}(_\d{3})+$/;

function keepingIds(tag: ScalarTagDefinition<number>): ScalarTagDefinition<number> {
  return {
    ...tag,
    resolve(source, isExplicit, tagName) {
      const text = THOUSANDS.test(source) ? source.replaceAll('_', '') : source;
      const losesDigits = LEADING_ZERO.test(text) || (DIGITS.test(text) && !Number.isSafeInteger(Number(text)));
      return losesDigits && !isExplicit ? NOT_RESOLVED : tag.resolve(text, isExplicit, tagName);
    },
  };
}

/**
 * YAML 1.2, where `NO` and dates are text, with `<<` merges and `1_000` as Kedro's users write them. Digits that a
 * number would lose, as in `007` or an id beyond 2^53, stay text.
 */
export const CONFIG_SCHEMA = CORE_SCHEMA.withTags(mergeTag, keepingIds(intCoreTag), keepingIds(floatCoreTag));

/** Decodes UTF-8 or UTF-16, with or without a byte-order mark. A byte that fits neither becomes U+FFFD. */
function decodeText(bytes: Uint8Array): string {
  const [first, second] = bytes;
  // Without a mark, the zero half of a first ASCII character gives UTF-16 away.
  const littleEndian = (first === 0xff && second === 0xfe) || second === 0;
  const bigEndian = (first === 0xfe && second === 0xff) || first === 0;
  if (littleEndian) return new TextDecoder('utf-16le').decode(bytes);
  return new TextDecoder(bigEndian ? 'utf-16be' : 'utf-8').decode(bytes);
}

const TAB_WIDTHS = [2, 4, 8];
const UNDECODABLE = '\ufffd';

// Inside `{ … }` or `[ … ]`, YAML would end a value at the punctuation of `${env:A,b}`. Unicode's noncharacters stand in.
const REFERENCE = /\$\{[^{}"'\r\n]*\}/g;
const PUNCTUATION = '{},';
const STAND_INS = '\ufdd0\ufdd1\ufdd2';

function hideReferences(text: string): string {
  return text.replace(REFERENCE, (found) => found.replace(/[{},]/g, (mark) => STAND_INS[PUNCTUATION.indexOf(mark)]!));
}

function showReferences(text: string): string {
  return text.replace(/[\ufdd0-\ufdd2]/g, (standIn) => PUNCTUATION[STAND_INS.indexOf(standIn)]!);
}

/** Reads one YAML document as plain JSON. An empty file is null. */
export async function readYaml(path: string): Promise<Json> {
  const bytes = await buffer(createReadStream(path, { end: CONFIG_LIMITS.fileBytes })).catch((error: unknown) => {
    if (hasCode(error, 'ENOENT')) throw new UserError(`${path} does not exist.`);
    if (hasCode(error, 'EISDIR', 'ENOTDIR', 'EACCES')) throw new UserError(`cannot read ${path}: ${messageOf(error)}`);
    throw error;
  });
  if (bytes.length > CONFIG_LIMITS.fileBytes) {
    throw new UserError(`${path} is over ${CONFIG_LIMITS.fileBytes / 2 ** 20} MiB. Move data to the catalog.`);
  }
  return parseYaml(withPlainSpacing(decodeText(bytes)), path);
}

/** Text from a web page or an input method brings other spaces, which YAML would take as part of a key. */
function withPlainSpacing(text: string): string {
  const indentAndKey = /^[- \u00a0\u3000]*(?:[\p{L}\p{N}_][\p{L}\p{N}_.-]*:[ \u00a0\u3000]*)?/gmu;
  return text.replace(indentAndKey, (start) => start.replaceAll('\u00a0', ' ').replaceAll('\u3000', '  '));
}

/** `source` names the text in errors. */
export function parseYaml(text: string, source: string): Json {
  try {
    return parseDocument(text, source);
  } catch (error) {
    if (!(error instanceof YAMLException)) throw error;
    const [reading, ...others] = /^ *\t/m.test(text) ? readingsWithoutTabs(text, source) : [];
    if (reading !== undefined && others.every((other) => isDeepStrictEqual(other, reading))) return reading;
    throw syntaxError(error, source);
  }
}

function parseDocument(text: string, source: string): Json {
  const documents = loadAll(hideReferences(text), {
    schema: CONFIG_SCHEMA,
    maxDepth: CONFIG_LIMITS.depth,
    maxTotalMergeKeys: CONFIG_LIMITS.values,
  }).filter((document) => document !== null);
  if (documents.length > 1) {
    throw new UserError(`${source} holds ${documents.length} documents. Remove the "---" lines between them.`);
  }
  return plainJson(documents[0] ?? null, source, (value, path) => {
    // Checked here rather than on decoding, since a comment in another encoding does no harm.
    if (!value.includes(UNDECODABLE)) return showReferences(value);
    const line = text.split(/\r\n?|\n/).findIndex((content) => content.split(/(?:^|\s)#/)[0]!.includes(UNDECODABLE));
    const place = line < 0 ? source : `${source}:${line + 1}`;
    throw new UserError(`${place}: the text of ${path.join('.')} is not UTF-8. Save the file as UTF-8.`);
  });
}

/** YAML forbids indenting with tabs because their width is unknown, yet mostly every width means the same. */
function readingsWithoutTabs(text: string, source: string): Json[] {
  return TAB_WIDTHS.flatMap((width) => {
    const spaced = text.replace(/^[ \t]+/gm, (indent) => indent.replaceAll('\t', ' '.repeat(width)));
    try {
      return [parseDocument(spaced, source)];
    } catch (error) {
      if (error instanceof YAMLException) return [];
      throw error;
    }
  });
}

/** Leaves out js-yaml's excerpt of the file, which could show a password. */
function syntaxError({ reason, mark }: YAMLException, source: string): UserError {
  const place = mark ? `${source}:${mark.line + 1}:${mark.column + 1}` : source;
  if (mark && reason.includes('duplicated')) {
    const key = /^[^:\r\n]*/.exec(mark.buffer.slice(mark.position))![0].replace(/["']/g, '').trim();
    return new UserError(`${place}: the key "${showReferences(key)}" is repeated. Keep one, or merge the two.`);
  }
  if (mark?.buffer.startsWith('```', mark.position)) return new UserError(`${place}: remove Markdown's \`\`\` lines.`);
  if (reason.includes('maxDepth')) {
    return new UserError(`${place}: this is nested over ${CONFIG_LIMITS.depth} levels deep. Flatten it.`);
  }
  const fix = reason.includes('tab char')
    ? 'Indent with spaces.'
    : 'Check the indentation, and put text with punctuation in single quotes.';
  return new UserError(`${place}: ${reason}. ${fix}`);
}
