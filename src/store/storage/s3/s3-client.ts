import { S3Client } from '@aws-sdk/client-s3';
import { hasCode, messageOf, UserError } from '../../../errors/user-error.ts';

const ATTEMPTS = 6;

async function createClient(): Promise<S3Client> {
  const { AWS_ENDPOINT_URL, AWS_ENDPOINT_URL_S3, AWS_MAX_ATTEMPTS } = process.env;
  // package.json says which versions of Node are supported, and every process would repeat the SDK's opinion.
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';
  const settings = {
    // Other servers seldom have a host name for each bucket, or Amazon's newer checksums.
    forcePathStyle: Boolean(AWS_ENDPOINT_URL_S3 || AWS_ENDPOINT_URL),
    requestChecksumCalculation: 'WHEN_REQUIRED',
    responseChecksumValidation: 'WHEN_REQUIRED',
    followRegionRedirects: true,
    maxAttempts: AWS_MAX_ATTEMPTS ? undefined : ATTEMPTS,
    // By default, a silent server is waited for without end.
    requestHandler: { connectionTimeout: 10_000, socketTimeout: 60_000 },
  } as const;
  const client = new S3Client(settings);
  const region = await client.config.region().catch(() => undefined);
  return region ? client : new S3Client({ ...settings, region: 'us-east-1' });
}

let shared: { readonly settings: string; readonly client: Promise<S3Client> } | undefined;

/** A client with the SDK's own credential chain. It is kept, with its connections, while the AWS variables stay. */
export function s3Client(): Promise<S3Client> {
  const variables = Object.entries(process.env).filter(([name]) => /^AWS_(?!SDK_JS_)/.test(name));
  const settings = JSON.stringify(variables);
  if (shared?.settings !== settings) shared = { settings, client: createClient() };
  return shared.client;
}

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
