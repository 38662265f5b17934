import type { Readable } from 'node:stream';
import { promisify } from 'node:util';
import { SaxesParser } from 'saxes';
import yauzl from 'yauzl';
import { messageOf, UserError } from '../../errors/user-error.ts';
import type { SourceFile } from '../files/source-file.ts';
import { beyondSize, LIMITS } from '../limits.ts';

const MOST_PARTS = 50_000;
const DEEPEST_XML = 64;
const TOO_LARGE = 'Save the sheet as CSV.';

export interface XmlVisitor {
  open?(tag: string, attributes: Readonly<Record<string, string>>): void;
  /** `text` is what stood directly before the closing tag. */
  close?(tag: string, text: string): void;
}

const localName = (name: string): string => name.slice(name.indexOf(':') + 1);

/** The zip file that a workbook is. Its sizes are checked before anything is unpacked, and again while it is. */
export class Archive {
  readonly #zip: yauzl.ZipFile;
  readonly #parts = new Map<string, yauzl.Entry>();
  readonly origin: string;

  private constructor(zip: yauzl.ZipFile, origin: string) {
    this.#zip = zip;
    this.origin = origin;
  }

  static async open({ path, origin }: SourceFile): Promise<Archive> {
    const opening = promisify<string, yauzl.Options, yauzl.ZipFile>(yauzl.open)(path, { autoClose: false });
    const zip = await opening.catch((error: unknown) => Promise.reject(damaged(origin, error)));
    const archive = new Archive(zip, origin);
    await archive.#list().catch((error: unknown) => {
      archive.close();
      throw damaged(origin, error);
    });
    return archive;
  }

  #list(): Promise<void> {
    let size = 0;
    return new Promise((resolve, reject) => {
      if (this.#zip.entryCount > MOST_PARTS) reject(new Error('it has too many parts'));
      this.#zip.on('error', reject).on('end', resolve);
      this.#zip.on('entry', (part: yauzl.Entry) => {
        this.#parts.set(part.fileName.toLowerCase(), part);
        size += part.uncompressedSize;
        if (size > LIMITS.unpackedXlsxBytes)
          reject(beyondSize(`${this.origin}, unpacked,`, LIMITS.unpackedXlsxBytes, TOO_LARGE));
      });
    });
  }

  has(name: string): boolean {
    return this.#parts.has(name.toLowerCase());
  }

  /** Parses a part, and pauses after each piece so that the caller can pass on what it has gathered. */
  async *walk(name: string, visitor: XmlVisitor): AsyncGenerator<void> {
    const parser = new SaxesParser({ position: false, xmlns: false });
    let [text, depth, sinceTag] = ['', 0, 0];
    parser.on('text', (piece) => (text += piece));
    parser.on('cdata', (piece) => (text += piece));
    parser.on('opentag', (tag) => {
      [text, sinceTag] = ['', 0];
      if (++depth > DEEPEST_XML) throw new Error('its XML nests too deep');
      visitor.open?.(localName(tag.name), tag.attributes);
    });
    parser.on('closetag', (tag) => {
      depth--;
      visitor.close?.(localName(tag.name), text);
    });
    try {
      const part = this.#parts.get(name.toLowerCase());
      if (!part) throw new Error(`it lacks ${name}`);
      const stream = await promisify<yauzl.Entry, Readable>(this.#zip.openReadStream.bind(this.#zip))(part);
      for await (const piece of stream.setEncoding('utf8')) {
        sinceTag += piece.length;
        if (sinceTag > LIMITS.lineBytes) throw beyondSize(`a cell of ${this.origin}`, LIMITS.lineBytes, 'Shorten it.');
        parser.write(piece);
        yield;
      }
      parser.close();
    } catch (error) {
      throw damaged(this.origin, error);
    }
  }

  /** Parses a part whose content is kept in memory. An absent part is empty. */
  async read(name: string, visitor: XmlVisitor): Promise<void> {
    const size = this.#parts.get(name.toLowerCase())?.uncompressedSize;
    if (size === undefined) return;
    if (size > LIMITS.xlsxTextBytes) throw beyondSize(`${name} in ${this.origin}`, LIMITS.xlsxTextBytes, TOO_LARGE);
    for await (const _ of this.walk(name, visitor));
  }

  close(): void {
    this.#zip.close();
  }
}

function damaged(origin: string, error: unknown): UserError {
  if (error instanceof UserError) return error;
  return new UserError(`${origin} is a workbook that is cut short or damaged: ${messageOf(error)}`);
}
