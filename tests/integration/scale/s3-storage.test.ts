import { randomBytes } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { describe, expect, it, vi } from 'vitest';
import { isRetryable } from '../../../src/activities/faults.ts';
import { Bucket } from '../../../src/store/storage/s3/bucket.ts';
import { openStore } from '../../../src/store/store.ts';
import { mapInBatches } from '../../../src/values/concurrency.ts';
import { draftIn, storageContract } from '../../store/storage/storage-contract.ts';
import { createProject } from '../../support/project.ts';
import { lossyProxy } from './lossy-proxy.ts';
import { describeWithS3 } from './s3-server.ts';

describeWithS3('a store on S3', (s3) => {
  const open = () => openStore(`${s3.url}/team/ml/`);
  async function openThrough(fateOf) {
    vi.stubEnv('AWS_ENDPOINT_URL', await lossyProxy(s3.port, fateOf));
    return open();
  }
  function openElsewhere() {
    vi.stubEnv('CAIRNML_CACHE_DIR', createProject({}).dir);
    return open();
  }

  describe('on a sound connection', () => storageContract(open));

  describe('when every third request or its answer is lost', () =>
    storageContract(() => {
      let count = 0;
      return openThrough(() => ({ 1: 'lost', 4: 'unanswered' })[count++ % 6]);
    }));

  it('knows its own write when the answer to it is lost', async () => {
    const fates = ['unanswered'];
    const { storage } = await openThrough(({ url }) => (url.includes('/mine') ? fates.pop() : undefined));
    expect([await storage.create('mine', Buffer.from('a')), fates]).toEqual([true, []]);
  });

  it('uploads in parts, and goes on with a download where it broke off', async () => {
    const content = randomBytes(20 * 2 ** 20);
    const [parts, ranges] = [[], []];
    const store = await openThrough(({ method, url, headers }) => {
      if (method === 'PUT') parts.push(new URL(url, 'http://s3').searchParams.get('partNumber'));
      if (method === 'GET') return ranges.push(headers.range) < 3 ? 'cut' : undefined;
    });
    const hash = await store.objects.moveIn(draftIn(store, content));
    expect(readFileSync(await (await openElsewhere()).objects.path(hash)).equals(content)).toBe(true);
    expect(parts.sort()).toEqual(['1', '2', '3']);
    expect(ranges).toEqual([undefined, expect.stringMatching(/^bytes=[1-9]/), expect.stringMatching(/^bytes=[1-9]/)]);
  });

  it('downloads an object once, and again if its copy is damaged', async () => {
    let downloads = 0;
    const { objects } = await openThrough(({ method }) => void (method === 'GET' && downloads++));
    const hash = await objects.put(Buffer.from('whole'));
    expect([await objects.isIntact(hash), downloads]).toEqual([true, 0]);
    await objects.path(hash);
    writeFileSync(await objects.path(hash), 'whale');
    expect(downloads).toBe(1);
    expect([readFileSync(await objects.path(hash), 'utf8'), downloads]).toEqual(['whole', 2]);
  });

  it('lists beyond one page', async () => {
    const names = Array.from({ length: 1001 }, (_, index) => String(1000 + index));
    const bucket = new Bucket(s3.bucket);
    await mapInBatches(names, (name) => bucket.write(`team/ml/many/${name}`, Buffer.alloc(0)));
    expect(await (await open()).storage.children('many')).toEqual(names);
  });

  it('refuses a server that ignores the condition of a write', async () => {
    const { storage } = await openThrough(({ headers }) => void delete headers['if-none-match']);
    await expect(storage.create('a', Buffer.from('a'))).rejects.toThrow('ignores If-None-Match');
  });

  it('tells a wrong setting from a fault that may pass', async () => {
    const failure = async (store) => {
      const error = await (await store).storage.read('a').catch((thrown) => thrown);
      return [error.message, isRetryable(error)];
    };
    expect(await failure(openStore('s3://absent'))).toEqual([expect.stringContaining('does not exist'), false]);
    vi.stubEnv('AWS_MAX_ATTEMPTS', '2');
    expect(await failure(openThrough(() => 'lost'))).toEqual([expect.stringContaining(`cannot use ${s3.url}`), true]);
  });
});
