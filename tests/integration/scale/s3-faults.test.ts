import { once } from 'node:events';
import { createServer } from 'node:http';
import { beforeEach, expect, it, onTestFinished, vi } from 'vitest';
import { Bucket } from '../../../src/store/storage/s3/bucket.ts';
import { createProject } from '../../support/project.ts';

const bucket = new Bucket('b');

async function serve(variable, handle) {
  const server = createServer(handle);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  vi.stubEnv(variable, `http://127.0.0.1:${server.address().port}`);
}

/** A bucket in which every key holds "found", unless the session token is "old". */
const serveBucket = () =>
  serve('AWS_ENDPOINT_URL', ({ headers }, response) =>
    headers['x-amz-security-token'] === 'old'
      ? response.writeHead(400).end('<Error><Code>ExpiredToken</Code><Message>Expired.</Message></Error>')
      : response.end('found'),
  );

const serveCredentials = (token) =>
  serve('AWS_CONTAINER_CREDENTIALS_FULL_URI', (_, response) => {
    const [Token, Expiration] = [token(), new Date(Date.now() + 3_600_000)];
    response
      .writeHead(Token ? 200 : 503)
      .end(JSON.stringify({ AccessKeyId: 'a', SecretAccessKey: 'b', Token, Expiration }));
  });

function useKeys(token) {
  for (const name of ['AWS_ACCESS_KEY_ID', 'AWS_SECRET_ACCESS_KEY', 'AWS_SESSION_TOKEN']) vi.stubEnv(name, token);
}

beforeEach(() => {
  for (const name of Object.keys(process.env)) if (name.startsWith('AWS_')) vi.stubEnv(name, undefined);
  vi.stubEnv('AWS_EC2_METADATA_DISABLED', 'true');
  vi.stubEnv('AWS_REGION', 'us-east-1');
  for (const name of ['AWS_CONFIG_FILE', 'AWS_SHARED_CREDENTIALS_FILE'])
    vi.stubEnv(name, createProject({}).path('none'));
  return () => void vi.unstubAllEnvs();
});

it('waits for a credentials endpoint that fails for 5 s', async () => {
  const backAt = Date.now() + 5000;
  await serveBucket();
  await serveCredentials(() => (Date.now() < backAt ? undefined : 'new'));
  expect(String(await bucket.read('a'))).toBe('found');
});

it('says at once that there are no credentials, where no service is named', async () => {
  await serveBucket();
  await expect(bucket.read('a')).rejects.toThrow('found no credentials');
});

it('renews an expired token where it can, and else names it', async () => {
  const tokens = ['old'];
  await serveBucket();
  await serveCredentials(() => tokens.pop() ?? 'new');
  expect(await bucket.has('a')).toBe(true);
  useKeys('old');
  for (const use of ['read', 'has', 'write', 'list'])
    await expect(bucket[use]('a', use === 'write' ? Buffer.from('a') : undefined)).rejects.toThrow(
      'session token for s3://b has expired',
    );
});

it('reads 1,500 slow keys a few at a time, and each at its first attempt', async () => {
  let [open, most] = [0, 0];
  useKeys('new');
  vi.stubEnv('AWS_MAX_ATTEMPTS', '1');
  await serve('AWS_ENDPOINT_URL', ({ url }, response) => {
    most = Math.max(most, ++open);
    setTimeout(() => open-- && response.end(url.split(/[/?]/)[2]), 600);
  });
  const keys = Array.from({ length: 1500 }, (_, index) => String(index));
  expect((await Promise.all(keys.map((key) => bucket.read(key)))).map(String)).toEqual(keys);
  expect(most).toBeLessThanOrEqual(64);
});
