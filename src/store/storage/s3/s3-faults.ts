import { hasCode, messageOf, UserError } from '../../../errors/user-error.ts';

export function statusOf(error: unknown): number | undefined {
  return (error as { $metadata?: { httpStatusCode?: number } }).$metadata?.httpStatusCode;
}

/** Gives undefined for a key that does not exist. A bucket that does not is still an error. */
export function unlessNoKey<T>(request: Promise<T>): Promise<T | undefined> {
  return request.catch((error: Error) => {
    if (statusOf(error) === 404 && error.name !== 'NoSuchBucket') return undefined;
    throw error;
  });
}

/** A mistake in the settings, with its fix, or else a fault that is worth another attempt. */
export function explainS3Fault(bucket: string, error: unknown): unknown {
  // A full disk or a missing file is no fault of the server's.
  if (error instanceof UserError || hasCode(error, 'ENOSPC', 'EDQUOT', 'ENOENT', 'EACCES', 'EROFS')) return error;
  const { name, code } = error as Error & { code?: string };
  const detail = (messageOf(error) || code || name).replace(/\.$/, '');
  if (name === 'CredentialsProviderError') {
    return new UserError(
      `found no credentials for s3://${bucket}. Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE.`,
    );
  }
  if (name === 'NoSuchBucket')
    return new UserError(`the bucket s3://${bucket} does not exist. Create it, or check AWS_ENDPOINT_URL.`);
  if (statusOf(error) === 401 || statusOf(error) === 403) {
    return new UserError(
      `s3://${bucket} refuses access (${detail}). Check the credentials, and that they may list, get, put and delete.`,
    );
  }
  const message = `cannot use s3://${bucket}: ${detail}. Check the network and AWS_ENDPOINT_URL.`;
  return Object.assign(new Error(message, { cause: error }), { retryable: true });
}
