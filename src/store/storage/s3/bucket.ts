import { randomUUID } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { stat, writeFile } from 'node:fs/promises';
import type { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  DeleteObjectCommand,
  GetObjectCommand,
  HeadObjectCommand,
  PutObjectCommand,
  paginateListObjectsV2,
  type S3Client,
} from '@aws-sdk/client-s3';
import { Upload } from '@aws-sdk/lib-storage';
import { UserError } from '../../../errors/user-error.ts';
import type { StoredItem } from '../storage.ts';
import { statusOf, unlessNoKey, withS3 } from './s3-client.ts';

export interface BucketItem extends StoredItem {
  /** Changes with the bytes. */
  readonly etag: string;
}

const PART_BYTES = 8 * 2 ** 20;
const MOST_PARTS = 10_000;
const MOST_TRIES = 6;
const PRECONDITION_FAILED = 412;
const CONFLICT = 409;

/** One bucket of S3, or of a server that speaks its protocol. */
export class Bucket {
  readonly name: string;

  constructor(name: string) {
    this.name = name;
  }

  #use<T>(work: (client: S3Client) => Promise<T>): Promise<T> {
    return withS3(this.name, work);
  }

  /** The SDK retries a request, but not a body that breaks off. This asks for the rest, of the same version. */
  async *#rest(client: S3Client, Key: string, IfMatch: string | undefined, first: Readable): AsyncGenerator<Buffer> {
    let [body, received, fruitless] = [first, 0, 0];
    for (;;) {
      try {
        for await (const block of body) {
          [received, fruitless] = [received + block.length, 0];
          yield block;
        }
        return;
      } catch (error) {
        if (++fruitless === MOST_TRIES) throw error;
      }
      const range = { Bucket: this.name, Key, IfMatch, Range: `bytes=${received}-` };
      body = (await client.send(new GetObjectCommand(range))).Body as Readable;
    }
  }

  #get<T>(
    Key: string,
    IfMatch: string | undefined,
    take: (blocks: AsyncIterable<Buffer>) => Promise<T>,
  ): Promise<T | undefined> {
    return this.#use(async (client) => {
      for (let tries = 1; ; tries++) {
        try {
          const found = await unlessNoKey(client.send(new GetObjectCommand({ Bucket: this.name, Key, IfMatch })));
          return found && (await take(this.#rest(client, Key, found.ETag, found.Body as Readable)));
        } catch (error) {
          if (statusOf(error) !== PRECONDITION_FAILED || tries === MOST_TRIES) throw error;
          if (IfMatch) return undefined;
        }
      }
    });
  }

  read(key: string): Promise<Uint8Array | undefined> {
    return this.#get(key, undefined, buffer);
  }

  /** Gives false if the key does not exist, or no longer has that `etag`. */
  async download(key: string, path: string, etag?: string): Promise<boolean> {
    return (await this.#get(key, etag, (blocks) => writeFile(path, blocks).then(() => true))) ?? false;
  }

  async #head(client: S3Client, Key: string): Promise<{ Metadata?: Record<string, string> } | undefined> {
    const request = { Bucket: this.name, Key };
    try {
      return await unlessNoKey(client.send(new HeadObjectCommand(request)));
    } catch (error) {
      if (statusOf(error) !== 400 && statusOf(error) !== 403) throw error;
      // The answer to HEAD has no body, and so gives no reason.
      const found = await unlessNoKey(client.send(new GetObjectCommand(request)));
      (found?.Body as Readable | undefined)?.destroy();
      return found;
    }
  }

  async has(key: string): Promise<boolean> {
    return (await this.#use((client) => this.#head(client, key))) !== undefined;
  }

  async #upload(client: S3Client, Key: string, Body: Uint8Array | Readable, bytes: number): Promise<void> {
    const partSize = Math.max(PART_BYTES, Math.ceil(bytes / MOST_PARTS));
    await new Upload({ client, partSize, params: { Bucket: this.name, Key, Body } }).done();
  }

  write(key: string, bytes: Uint8Array): Promise<void> {
    return this.#use((client) => this.#upload(client, key, bytes, bytes.length));
  }

  /** A large file goes in parts, and shows only once all have arrived. */
  async upload(key: string, path: string): Promise<void> {
    const { size } = await stat(path);
    await this.#use((client) => {
      const body = createReadStream(path, { highWaterMark: 2 ** 20 });
      return this.#upload(client, key, body, size).finally(() => body.destroy());
    });
  }

  /** Writes only if the key is free, and says whether it did. */
  create(Key: string, Body: Uint8Array): Promise<boolean> {
    const writer = randomUUID();
    const request = { Bucket: this.name, Key, Body, IfNoneMatch: '*', Metadata: { writer } };
    return this.#use(async (client) => {
      for (let tries = 1; ; tries++) {
        try {
          await client.send(new PutObjectCommand(request));
          return true;
        } catch (error) {
          // When an answer is lost, the retry finds the key taken by the first try.
          if (statusOf(error) === PRECONDITION_FAILED)
            return (await this.#head(client, Key))?.Metadata?.writer === writer;
          if (statusOf(error) !== CONFLICT || tries === MOST_TRIES) throw error;
          await sleep(100 * tries);
        }
      }
    });
  }

  /** A server that ignores the condition would let two writers both believe that they had won. */
  async requireConditionalWrites(probeKey: string): Promise<void> {
    const isWritten = (): Promise<boolean> => this.create(probeKey, new Uint8Array());
    if (!(await isWritten()) || !(await isWritten())) return;
    throw new UserError(
      `the server of s3://${this.name} ignores If-None-Match, which a store needs. Upgrade it, or use another.`,
    );
  }

  /** All that starts with a prefix. With a delimiter, keys that go on beyond one are summed up as `folders`. */
  list(Prefix: string, Delimiter?: '/'): Promise<{ items: BucketItem[]; folders: string[] }> {
    return this.#use(async (client) => {
      const [items, folders]: [BucketItem[], string[]] = [[], []];
      for await (const page of paginateListObjectsV2({ client }, { Bucket: this.name, Prefix, Delimiter })) {
        folders.push(...(page.CommonPrefixes ?? []).map((folder) => folder.Prefix!));
        for (const { Key, Size, LastModified, ETag } of page.Contents ?? []) {
          // Consoles make an empty object to stand for a folder.
          if (!Key!.endsWith('/')) items.push({ key: Key!, bytes: Size!, modifiedAt: LastModified!, etag: ETag! });
        }
      }
      return { items, folders };
    });
  }

  async remove(Key: string): Promise<void> {
    await this.#use((client) => client.send(new DeleteObjectCommand({ Bucket: this.name, Key })));
  }
}
