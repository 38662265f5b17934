import { readFile } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { S3Client } from '@aws-sdk/client-s3';
import { hasCode, messageOf, UserError } from '../../../errors/user-error.ts';
import { createLimiter } from '../../../values/concurrency.ts';

const ATTEMPTS = 6;
const CREDENTIALS_PATIENCE_MS = 20_000;
const EXPIRED = /^(ExpiredToken|TokenRefreshRequired)/;
/** Each names a service that hands out credentials. */
const CREDENTIAL_SERVICES = [
  'AWS_CONTAINER_CREDENTIALS_RELATIVE_URI',
  'AWS_CONTAINER_CREDENTIALS_FULL_URI',
  'AWS_WEB_IDENTITY_TOKEN_FILE',
];

// The SDK counts the wait for a socket against the time-out for connecting. So work waits here, and never for a socket.
const inTurn = createLimiter(64);
const AGENT = { maxSockets: Number.POSITIVE_INFINITY };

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
    requestHandler: { connectionTimeout: 10_000, socketTimeout: 60_000, httpAgent: AGENT, httpsAgent: AGENT },
  } as const;
  const client = new S3Client(settings);
  const region = await client.config.region().catch(() => undefined);
  return region ? client : new S3Client({ ...settings, region: 'us-east-1' });
}

let shared: { readonly settings: string; readonly client: Promise<S3Client> } | undefined;

/** A client with the SDK's own credential chain. It is kept, with its connections, while the AWS variables stay. */
function s3Client(): Promise<S3Client> {
  const variables = Object.entries(process.env).filter(([name]) => /^AWS_(?!SDK_JS_)/.test(name));
  const settings = JSON.stringify(variables);
  if (shared?.settings !== settings) shared = { settings, client: createClient() };
  return shared.client;
}

/** The SDK's chain hides why a service gave no credentials, and says the same as where there is no service. */
async function failingCredentialService(error: unknown): Promise<string | undefined> {
  if (!messageOf(error).startsWith('Could not load credentials from any providers')) return undefined;
  const variable = CREDENTIAL_SERVICES.find((name) => process.env[name]);
  if (variable) return `the service that ${variable} names`;
  if ((process.env.AWS_EC2_METADATA_DISABLED || 'false') !== 'false') return undefined;
  const vendor = await readFile('/sys/class/dmi/id/sys_vendor', 'utf8').catch(() => '');
  return vendor.startsWith('Amazon EC2') ? "this instance's metadata service" : undefined;
}

/** Does work on a bucket in its turn, and again where new credentials may help. `work` must not call this itself. */
export function withS3<T>(bucket: string, work: (client: S3Client) => Promise<T>): Promise<T> {
  return inTurn(async () => {
    let [deadline, isRenewed] = [Number.POSITIVE_INFINITY, false];
    for (;;) {
      const client = s3Client();
      try {
        return await work(await client);
      } catch (error) {
        if (EXPIRED.test((error as Error).name) && !isRenewed) {
          // After one failed renewal, a client keeps its expired credentials for minutes.
          if (shared?.client === client) shared = undefined;
          isRenewed = true;
          continue;
        }
        const service = await failingCredentialService(error);
        if (!service) throw explainS3Fault(bucket, error);
        deadline = Math.min(deadline, Date.now() + CREDENTIALS_PATIENCE_MS);
        if (Date.now() >= deadline)
          throw transientFault(
            `${service} gave no credentials for s3://${bucket}. Check that it is up, and that a role is assigned.`,
            error,
          );
        await sleep(500);
      }
    }
  });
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

function transientFault(message: string, cause: unknown): Error {
  return Object.assign(new Error(message, { cause }), { retryable: true });
}

/** A mistake in the settings, with its fix, or else a fault that is worth another attempt. */
function explainS3Fault(bucket: string, error: unknown): unknown {
  // A full disk or a missing file is no fault of the server's.
  if (error instanceof UserError || hasCode(error, 'ENOSPC', 'EDQUOT', 'ENOENT', 'EACCES', 'EROFS')) return error;
  const { name, code } = error as Error & { code?: string };
  const detail = (messageOf(error) || code || name).replace(/\.$/, '');
  if (EXPIRED.test(name)) {
    return new UserError(
      `the AWS session token for s3://${bucket} has expired. Renew AWS_SESSION_TOKEN and its keys, or log in again.`,
    );
  }
  if (name === 'CredentialsProviderError') {
    return new UserError(
      `found no credentials for s3://${bucket} (${detail}). Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE.`,
    );
  }
  if (name === 'NoSuchBucket')
    return new UserError(`the bucket s3://${bucket} does not exist. Create it, or check AWS_ENDPOINT_URL.`);
  if (statusOf(error) === 401 || statusOf(error) === 403 || name === 'InvalidToken') {
    return new UserError(
      `s3://${bucket} refuses access (${detail}). Check the credentials, and that they may list, get, put and delete.`,
    );
  }
  return transientFault(`cannot use s3://${bucket}: ${detail}. Check the network and AWS_ENDPOINT_URL.`, error);
}
