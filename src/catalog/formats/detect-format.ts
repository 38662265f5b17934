import { UserError } from '../../errors/user-error.ts';
import { roughText } from '../files/encoding.ts';
import { packingOf, readHead, type SourceFile } from '../files/source-file.ts';
import { type FileFormat, findFormat } from './formats.ts';

const UNREADABLE: readonly (readonly [RegExp, string])[] = [
  [/^d0cf11e0/, 'an old or password-protected Excel workbook. Save it as plain xlsx'],
  [/^(28b52ffd|425a683.3141|fd377a585a|377abcaf)/, 'packed with something other than gzip or zip. Unpack it'],
  [
    /^(255044462d|89504e47|ffd8ff|53514c69746520|800[2-5])/,
    'not a table in a known format. Export it as CSV or Parquet',
  ],
];

/** Web applications export a page, or only its table, under the name of a spreadsheet. `<DATE>,<OPEN>` is a header. */
const STARTS_AS_MARKUP =
  /^\s*(<(!doctype|html|\?xml|!--|(meta|link|style|table) [\w-]+=)|(?=<).*<(table|tr|body|style)\b[^<>]*>\s*[<\n]|MIME-Version:)/is;
const STARTS_AS_JSON = /^(\s*(```|\/\/).*\r?\n)*\s*(\{\s*["}]|\[\s*([{[]|\]\s*$))/;

/** A file's format by its content, which must agree with the format that the entry declares. */
export async function detectFormat(file: SourceFile, declared: FileFormat | undefined): Promise<FileFormat> {
  const head = await readHead(file);
  const [magic, text] = [head.subarray(0, 8).toString('hex'), roughText(head)];
  const refuse = (what: string): never => {
    throw new UserError(`${file.origin} is ${what}.`);
  };
  if (head.length === 0 && declared !== 'jsonl') refuse('empty');
  for (const [start, what] of UNREADABLE) if (start.test(magic)) refuse(what);
  if (text.startsWith('version https://git-lfs')) refuse('a Git LFS pointer, not the data. Run git lfs pull');
  if (STARTS_AS_MARKUP.test(text)) refuse('an HTML or XML page, not a table. Download or export it again');
  const binary = findFormat(({ start }) => start?.test(magic));
  const packing = binary && (await packingOf(file));
  if (packing) refuse(`${binary} inside ${packing}. Unpack it`);
  const found = binary ?? (STARTS_AS_JSON.test(text) ? 'json' : 'csv');
  if (!declared || found === declared) return found;
  if (!binary && declared.startsWith('json')) return declared;
  return refuse(`${found === 'csv' ? 'text' : found}, not ${declared}. Change the entry's type`);
}
