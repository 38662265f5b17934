import { redactor, resolveSecrets } from '../../config/secrets.ts';
import { UserError } from '../../errors/user-error.ts';
import type { Bucket } from '../../store/storage/s3/bucket.ts';
import { isS3Url, parseS3Url } from '../../store/storage/s3/s3-url.ts';
import { digest } from '../../values/digest.ts';
import type { FileEntry } from '../entry/entry.ts';
import { forDataSet } from '../in-data-set.ts';
import { escapeGroups, splitAtWildcard, withoutBookkeeping } from './patterns.ts';

/** A file on another machine, as it was when it was listed. */
export interface RemoteFile {
  /** Its URL, with `${env:NAME}` in place of any secret. */
  readonly origin: string;
  /** Equal for two listings of the same bytes at the same place. */
  readonly version: string;
  download(path: string): Promise<void>;
}

/** The entry's URL with secrets filled in, if it is one on S3. */
export function s3UrlOf({ filepath }: FileEntry): string | undefined {
  const url = resolveSecrets(filepath);
  return isS3Url(url) ? url : undefined;
}

async function openBucket(name: string): Promise<Bucket> {
  return new (await import('../../store/storage/s3/bucket.ts')).Bucket(name);
}

/** The keys that `wanted` names, and the start that they share because it spells that out. */
async function select(bucket: Bucket, wanted: string) {
  const split = splitAtWildcard(wanted.split('/'));
  const { items } = await bucket.list(split?.base ?? wanted);
  const exact = items.filter(({ key }) => key === wanted);
  if (exact.length > 0) return { base: wanted, items: exact };
  const { base, pattern } = split ?? { base: wanted.replace(/(?<=[^/])$/, '/'), pattern: '**' };
  const { default: picomatch } = await import('picomatch');
  const matches = picomatch(escapeGroups(pattern));
  const below = items.filter(({ key }) => key.startsWith(base)).map(({ key }) => key.slice(base.length));
  const chosen = new Set(withoutBookkeeping(pattern, below).flatMap((path) => (matches(path) ? base + path : [])));
  return { base, items: items.filter(({ key }) => chosen.has(key)) };
}

/** The objects that an entry names, by the rules for files: one, all below a prefix, or a pattern's matches. Sorted. */
export function listS3Files(entry: FileEntry, url: string): Promise<RemoteFile[]> {
  return forDataSet(entry, async () => {
    const wanted = parseS3Url(url);
    const bucket = await openBucket(wanted.bucket);
    const { base, items } = await select(bucket, wanted.key);
    if (items.length === 0) throw new UserError(`there is no file at ${entry.filepath}.`);
    // Only the start, because the folders after it are values of columns.
    const start = redactor(entry.filepath)(`s3://${bucket.name}/${base}`);
    return items
      .sort((a, b) => (a.key < b.key ? -1 : 1))
      .map(({ key, etag, bytes, modifiedAt }) => {
        const origin = start + key.slice(base.length);
        const download = async (path: string): Promise<void> => {
          if (await bucket.download(key, path, etag)) return;
          throw new UserError(`${origin} changed while it was being read. Run again once it is fully written.`);
        };
        return { origin, version: digest([bucket.name, key, etag, bytes, modifiedAt]), download };
      });
  });
}

export async function uploadFile(url: string, path: string): Promise<void> {
  const { bucket, key } = parseS3Url(url);
  await (await openBucket(bucket)).upload(key, path);
}
