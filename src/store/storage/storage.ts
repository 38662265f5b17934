import { UserError } from '../../errors/user-error.ts';

export interface StoredItem {
  readonly key: string;
  readonly bytes: number;
  readonly modifiedAt: Date;
}

/** Whether a file has the bytes that it should. */
export type FileCheck = (path: string) => Promise<boolean>;

/** Bytes under keys such as `runs/a/run.json`. Every write is atomic: a reader sees all of it or none. */
export interface Storage {
  /** The folder or URL by which any process opens this storage. */
  readonly location: string;
  /** Whether it lives on a server. The client and the workers are then assumed to share no folder. */
  readonly isRemote: boolean;
  /** A folder on this machine for files in the making. */
  readonly scratchDir: string;
  read(key: string): Promise<Uint8Array | undefined>;
  has(key: string): Promise<boolean>;
  write(key: string, bytes: Uint8Array): Promise<void>;
  /** Writes only if the key is free. Of several callers, exactly one gets true. */
  create(key: string, bytes: Uint8Array): Promise<boolean>;
  /** Takes over a finished file from the scratch folder. */
  moveIn(key: string, path: string): Promise<void>;
  /** A file on this machine with the key's bytes, if they pass the check. Only for keys whose bytes never change. */
  localFile(key: string, isWhole?: FileCheck): Promise<string | undefined>;
  /** The names just below a prefix, sorted. */
  children(prefix: string): Promise<string[]>;
  /** Everything below a prefix. */
  list(prefix: string): Promise<StoredItem[]>;
  /** Removes a key and everything below it. */
  remove(key: string): Promise<void>;
}

export function isS3Url(location: string): boolean {
  return location.startsWith('s3://');
}

/** The key is taken as it is written: S3 has no percent escapes, and no `..`. */
export function parseS3Url(url: string): { bucket: string; key: string } {
  const [, bucket, key = ''] = /^s3:\/\/([\w.-]+)(?:\/(.*))?$/s.exec(url) ?? [];
  // It is not quoted, since the likely mistake is a password in it.
  if (!bucket) throw new UserError('an S3 URL must look like s3://bucket/key. Credentials go in AWS_* variables.');
  return { bucket, key };
}
