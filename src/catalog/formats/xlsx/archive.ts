import { StringDecoder } from 'node:string_decoder';
import { SaxesParser } from 'saxes';
import type { Entry } from 'yauzl';
import { messageOf, UserError } from '../../../errors/user-error.ts';
import type { SourceFile } from '../../files/source-file.ts';
import { Zip } from '../../files/zip.ts';
import { beyondSize, LIMITS } from '../../limits.ts';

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
  readonly #zip: Zip;
  readonly #parts: ReadonlyMap<string, Entry>;
  readonly origin: string;

  private constructor(zip: Zip, origin: string) {
    this.#zip = zip;
    this.#parts = new Map(zip.parts.map((part) => [part.fileName.toLowerCase(), part]));
    this.origin = origin;
  }

  static async open({ path, origin }: SourceFile): Promise<Archive> {
    const zip = await Zip.open(path).catch((error: unknown) => Promise.reject(damaged(origin, error)));
    const size = zip.parts.reduce((sum, part) => sum + part.uncompressedSize, 0);
    if (size <= LIMITS.unpackedXlsxBytes) return new Archive(zip, origin);
    zip.close();
    throw beyondSize(`${origin}, unpacked,`, LIMITS.unpackedXlsxBytes, TOO_LARGE);
  }

  has(name: string): boolean {
    return this.#parts.has(name.toLowerCase());
  }

  async *text(name: string): AsyncGenerator<string> {
    const [part, decoder] = [this.#parts.get(name.toLowerCase()), new StringDecoder()];
    try {
      if (!part) throw new Error(`it lacks ${name}`);
      for await (const bytes of this.#zip.unpack(part)) yield decoder.write(bytes);
    } catch (error) {
      throw damaged(this.origin, error);
    }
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
      for await (const piece of this.text(name)) {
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
  return new UserError(`${origin} is a workbook or zip file that is cut short or damaged: ${messageOf(error)}`);
}
