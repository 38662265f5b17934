import { S3Client } from '@aws-sdk/client-s3';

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
