import { posix } from 'node:path';
import { UserError } from '../../../errors/user-error.ts';
import type { Archive, XmlVisitor } from './archive.ts';
import { type NumberStyle, numberStyle } from './number-cells.ts';

export interface Sheet {
  readonly name: string;
  readonly part: string;
  readonly isHidden: boolean;
}

/** What a sheet's cells refer to. */
export interface Workbook {
  readonly sheets: readonly Sheet[];
  readonly texts: readonly string[];
  readonly styles: readonly NumberStyle[];
  readonly countsFrom1904: boolean;
}

/** Gathers a text from its runs, without the reading aids that Japanese Excel adds. */
export class RichText implements XmlVisitor {
  #text = '';
  #isPhonetic = false;

  open(tag: string): void {
    if (tag === 'rPh') this.#isPhonetic = true;
  }

  close(tag: string, text: string): void {
    if (tag === 'rPh') this.#isPhonetic = false;
    if (tag === 't' && !this.#isPhonetic) this.#text += text;
  }

  take(): string {
    const text = this.#text.replace(/_x([\da-f]{4})_/gi, (_, code) => String.fromCharCode(Number.parseInt(code, 16)));
    this.#text = '';
    return text;
  }
}

async function readLinks(archive: Archive, part: string): Promise<{ id: string; kind: string; part: string }[]> {
  const folder = posix.dirname(part);
  const links: { id: string; kind: string; part: string }[] = [];
  await archive.read(posix.join(folder, '_rels', `${posix.basename(part)}.rels`), {
    open(tag, { Id = '', Type = '', Target = '' }) {
      if (tag === 'Relationship')
        links.push({ id: Id, kind: posix.basename(Type), part: posix.resolve('/', folder, Target).slice(1) });
    },
  });
  return links;
}

async function readTexts(archive: Archive, part: string): Promise<string[]> {
  const [texts, rich] = [[] as string[], new RichText()];
  await archive.read(part, {
    open: (tag) => rich.open(tag),
    close: (tag, text) => (tag === 'si' ? texts.push(rich.take()) : rich.close(tag, text)),
  });
  return texts;
}

async function readStyles(archive: Archive, part: string): Promise<NumberStyle[]> {
  const codes = new Map<string, string>();
  const styles: NumberStyle[] = [];
  let section = '';
  await archive.read(part, {
    open(tag, { numFmtId = '0', formatCode = '' }) {
      if (['numFmts', 'cellStyleXfs', 'cellXfs', 'dxfs'].includes(tag)) section = tag;
      if (tag === 'numFmt' && section === 'numFmts') codes.set(numFmtId, formatCode);
      if (tag === 'xf' && section === 'cellXfs') styles.push(numberStyle(Number(numFmtId), codes.get(numFmtId)));
    },
  });
  return styles;
}

export async function readWorkbook(archive: Archive): Promise<Workbook> {
  const main = (await readLinks(archive, '')).find(({ kind }) => kind === 'officeDocument')?.part ?? 'xl/workbook.xml';
  if (!main.endsWith('.xml') || !archive.has(main)) {
    throw new UserError(
      `${archive.origin} is a zip of several files, but not an xlsx workbook. Unpack it, or save it as xlsx.`,
    );
  }
  const links = await readLinks(archive, main);
  const sheets: Sheet[] = [];
  let countsFrom1904 = false;
  await archive.read(main, {
    open(tag, attributes) {
      const { name = '', state = 'visible', date1904 } = attributes;
      if (tag === 'workbookPr') countsFrom1904 ||= date1904 === '1' || date1904 === 'true';
      const id = Object.entries(attributes).find(([key]) => key.endsWith(':id'))?.[1];
      const link = tag === 'sheet' && links.find((each) => each.id === id && each.kind === 'worksheet');
      if (link) sheets.push({ name, part: link.part, isHidden: state !== 'visible' });
    },
  });
  const partOf = (kind: string): string => links.find((link) => link.kind === kind)?.part ?? '';
  const [texts, styles] = [
    await readTexts(archive, partOf('sharedStrings')),
    await readStyles(archive, partOf('styles')),
  ];
  return { sheets, texts, styles, countsFrom1904 };
}
