import { isAscii, isUtf8 } from 'node:buffer';
import { UserError } from '../../errors/user-error.ts';
import { MEBIBYTE } from '../limits.ts';
import { readHead, type SourceFile, streamBytes } from './source-file.ts';

export const UTF8 = 'utf-8';
export const WESTERN = 'windows-1252';
const JAPANESE = 'cp932';
const INVALID = '\uFFFD';

const BYTE_ORDER_MARKS = [
  ['fffe0000', 'utf-32le'],
  ['0000feff', 'utf-32be'],
  ['efbbbf', UTF8],
  ['fffe', 'utf-16le'],
  ['feff', 'utf-16be'],
] as const;

async function codePages(): Promise<typeof import('iconv-lite')> {
  return (await import('iconv-lite')).default;
}

/** The encoding that a byte-order mark shows, or the zeros that UTF-16 puts beside every ASCII character. */
function markedEncoding(head: Buffer): string | undefined {
  const start = head.subarray(0, 4).toString('hex');
  const marked = BYTE_ORDER_MARKS.find(([mark]) => start.startsWith(mark));
  if (marked) return marked[1];
  const sample = head.subarray(0, 4096);
  const zerosAt = (parity: number): number => sample.filter((byte, at) => byte === 0 && at % 2 === parity).length;
  const [even, odd] = [zerosAt(0), zerosAt(1)];
  if (Math.max(even, odd) < Math.max(sample.length / 20, 4 * Math.min(even, odd), 1)) return undefined;
  return odd > even ? 'utf-16le' : 'utf-16be';
}

/** The start of a file, well enough decoded to tell its format by its ASCII characters. */
export function roughText(head: Buffer): string {
  return head
    .subarray(0, 4096)
    .toString('latin1')
    .replace(/^(\0*(\xef\xbb\xbf|\xff\xfe|\xfe\xff))+/, '')
    .replaceAll('\0', '');
}

/** Whole lines that are not all ASCII, from the first such ones on. */
async function unusualLines(file: SourceFile): Promise<Buffer> {
  const found: Buffer[] = [];
  let size = 0;
  let rest: Buffer = Buffer.alloc(0);
  for await (const chunk of streamBytes(file)) {
    if (isAscii(rest) && isAscii(chunk)) continue;
    const bytes = Buffer.concat([rest, chunk]);
    // No character of these encodings holds a byte below the digits, so a cut after one splits none.
    const end = bytes.findLastIndex((byte) => byte < 0x30) + 1 || bytes.length;
    const lines = bytes.subarray(0, end);
    rest = bytes.subarray(end);

    found.push(lines);
    size += lines.length;
    if (size > MEBIBYTE) return Buffer.concat(found);
  }
  return Buffer.concat([...found, rest]);
}

function share(text: string, all: RegExp, isGood: (match: string) => boolean): number {
  const matches = text.match(all) ?? [];
  return matches.filter(isGood).length / Math.max(matches.length, 1);
}

async function guessCodePage(file: SourceFile, bytes: Buffer): Promise<string> {
  if (share(bytes.toString(), /[^\0-\x7f]/g, (character) => character !== INVALID) > 0.7) return UTF8;
  const iconv = await codePages();
  const japanese = iconv.decode(bytes, JAPANESE);
  // Western text also decodes as Japanese, but into lone characters inside Latin words, or into rare kanji.
  const isCommon = (character: string): boolean => iconv.encode(character, JAPANESE)[0]! <= 0x98;
  const isJapanese = (word: string): boolean => {
    const characters = [...word.replace(/[a-z]/gi, '')];
    if (characters.length === 1 && word.length > 1) return false;
    return characters.filter(isCommon).length * 2 > characters.length || /^[\uff66-\uff9f]{3,}$/.test(word);
  };
  if (!japanese.includes(INVALID) && share(japanese, /[a-z]?[^\0-\x7f]+[a-z]?/gi, isJapanese) > 0.5) return JAPANESE;
  // Western words are mostly ASCII. Long runs of other bytes are another script.
  if (share(bytes.toString('latin1'), /[\x80-\xff]+/g, (run) => run.length <= 3) > 0.7) return WESTERN;
  throw new UserError(
    `${file.origin} is not UTF-8, UTF-16, Windows-1252 or CP932. Set encoding, such as "windows-1251" or "gbk".`,
  );
}

/** Without `wholeFile`, an unmarked file is taken for UTF-8, and the caller must check that. */
export async function detectEncoding(file: SourceFile, given: string | undefined, wholeFile: boolean): Promise<string> {
  const head = await readHead(file);
  const marked = markedEncoding(head);
  if (marked) return marked;
  if (given !== undefined) {
    if (/^utf[-_]?8([-_]sig)?$/i.test(given)) return UTF8;
    if ((await codePages()).encodingExists(given)) return given;
    throw new UserError(`the encoding ${JSON.stringify(given)} is unknown. Use a name such as "windows-1252".`);
  }
  if (!wholeFile) return UTF8;
  const bytes = await unusualLines(file);
  return isUtf8(bytes) ? UTF8 : guessCodePage(file, bytes);
}

/** A file's text in pieces, without a byte-order mark. Bytes that the encoding lacks are an error. */
export async function* streamText(file: SourceFile, encoding: string): AsyncGenerator<string> {
  const decoder = encoding === UTF8 ? undefined : (await codePages()).getDecoder(encoding);
  const [strict, lenient] = [new TextDecoder(UTF8, { fatal: true }), new TextDecoder(UTF8)];
  let line = 1;
  const refuse = (text: string): never => {
    const at = line + text.slice(0, text.indexOf(INVALID)).split('\n').length - 1;
    throw new UserError(`${file.origin}:${at} has bytes that are not ${encoding}. Mend that line, or set encoding.`);
  };
  const decode = (bytes?: Buffer): string => {
    if (decoder) {
      const text = (bytes ? decoder.write(bytes) : decoder.end()) ?? '';
      return text.includes(INVALID) && !encoding.startsWith('utf') ? refuse(text) : text;
    }
    try {
      return strict.decode(bytes, { stream: bytes !== undefined });
    } catch {
      return refuse(lenient.decode(bytes?.subarray(bytes.findIndex((byte) => byte < 0x80))));
    }
  };
  let isFirst = true;
  for await (const bytes of streamBytes(file)) {
    const text = decode(bytes);
    for (let at = text.indexOf('\n'); at >= 0; at = text.indexOf('\n', at + 1)) line++;
    yield isFirst ? text.replace(/^\uFEFF+/, '') : text;
    isFirst = false;
  }
  yield decode();
}
