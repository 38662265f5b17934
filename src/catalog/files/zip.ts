import type { Readable } from 'node:stream';
import { promisify } from 'node:util';
import type { Entry, Options, ZipFile } from 'yauzl';

const MOST_PARTS = 50_000;
/** Folders, and what macOS adds to an archive. */
const CLUTTER = /\/$|^__MACOSX\/|(^|\/)\.DS_Store$/;

/** An open zip file. Its errors say what is damaged, but not in which file. */
export class Zip {
  readonly #file: ZipFile;
  readonly parts: Entry[] = [];

  private constructor(file: ZipFile) {
    this.#file = file;
  }

  static async open(path: string): Promise<Zip> {
    const { default: yauzl } = await import('yauzl');
    const file = await promisify<string, Options, ZipFile>(yauzl.open)(path, { autoClose: false });
    const zip = new Zip(file);
    await new Promise((resolve, reject) => {
      if (file.entryCount > MOST_PARTS) reject(new Error('it has too many parts'));
      file.on('error', reject).on('end', resolve);
      file.on('entry', (part: Entry) => CLUTTER.test(part.fileName) || zip.parts.push(part));
    }).catch((error: unknown) => {
      file.close();
      throw error;
    });
    return zip;
  }

  async *unpack(part: Entry): AsyncGenerator<Buffer> {
    if (part.isEncrypted()) throw new Error('it has a password');
    const { default: crc32 } = await import('crc-32');
    let checksum = 0;
    for await (const bytes of await promisify<Entry, Readable>(this.#file.openReadStream.bind(this.#file))(part)) {
      checksum = crc32.buf(bytes, checksum);
      yield bytes;
    }
    if (checksum >>> 0 !== part.crc32) throw new Error(`${part.fileName} fails its checksum`);
  }

  close(): void {
    this.#file.close();
  }
}
