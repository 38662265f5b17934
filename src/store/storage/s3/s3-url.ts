import { UserError } from '../../../errors/user-error.ts';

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
