import { createServer } from 'node:http';
import fc from 'fast-check';
import { describe, expect, it, onTestFinished } from 'vitest';
import { MlflowApi, retrying } from '../../src/report/mlflow/api.ts';
import { batchesOf, keyFor, pairFor } from '../../src/report/mlflow/entries.ts';
import { mlflowSettings } from '../../src/report/mlflow/settings.ts';

async function serve(handle, settings = {}) {
  const server = createServer(handle);
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  onTestFinished(() => server.close().closeAllConnections());
  return new MlflowApi(mlflowSettings({ trackingUri: `http://127.0.0.1:${server.address().port}/`, ...settings }));
}

describe("MLflow's limits", () => {
  it('leave ordinary names alone, and keep changed ones apart', () => {
    const ordinary = ['val_auc', 'lightgbm.numLeaves', 'best/a b', '年齢'];
    expect(ordinary.map(keyFor)).toEqual(ordinary);
    const odd = ['f1@5', 'f1#5', '../a', 'a//b', '', 'x'.repeat(300), 'x'.repeat(301)].map(keyFor);
    expect(new Set(odd).size).toBe(7);
    for (const key of odd) expect(key).toMatch(/^[\w-]{1,250}$/);
  });

  it('hold for every batch, and nothing is lost', () => {
    const count = fc.nat(450);
    const property = fc.property(count, count, fc.nat(2500), fc.nat(7000), (params, tags, metrics, length) => {
      const pairs = (size) => Array.from({ length: size }, (_, at) => pairFor(`k${at}`, '語'.repeat(length)));
      const all = { params: pairs(params), tags: pairs(tags), metrics: Array(metrics).fill({ key: 'm', value: 1 }) };
      const batches = batchesOf(all);
      for (const batch of batches) {
        expect(Math.max(batch.params.length, batch.tags.length)).toBeLessThanOrEqual(100);
        expect(Object.values(batch).flat().length).toBeLessThanOrEqual(1000);
        expect(Buffer.byteLength(JSON.stringify(batch))).toBeLessThan(1e6);
      }
      for (const kind of Object.keys(all)) expect(batches.flatMap((batch) => batch[kind])).toEqual(all[kind]);
    });
    fc.assert(property, { seed: 8, numRuns: 8 });
  });
});

describe('mlflow.yml', () => {
  it('moves a login from the address into the header', () => {
    expect(mlflowSettings({ trackingUri: 'https://ann:p%40ss@tracking.example/ml/' })).toMatchObject({
      trackingUri: 'https://tracking.example/ml',
      authorization: `Basic ${btoa('ann:p@ss')}`,
    });
  });

  it('needs no secret while it is switched off', () => {
    expect(mlflowSettings({ enabled: false, token: '${env:NOT_SET_ANYWHERE}' })).toBeUndefined();
  });

  it('refuses a folder as the address', () => {
    expect(() => mlflowSettings({ trackingUri: 'file:./mlruns' })).toThrow("must be a server's address");
  });
});

describe('a request', () => {
  it('carries the token, and is tried again while the server is busy', async () => {
    const statuses = [503, 200];
    const answer = ({ headers }, response) => response.writeHead(statuses.shift()).end(JSON.stringify(headers));
    const api = await serve(answer, { token: 'abc' });
    expect(await retrying(() => api.post('runs/search', {}))).toMatchObject({ authorization: 'Bearer abc' });
  });

  it.each([
    [403, 'Invalid Host header - possible DNS rebinding attack detected', /403. Invalid Host header.*--allowed-hosts/],
    [403, '<html><style>p {}</style><h1>Blocked</h1>\n<p>by policy</p></html>', /403. Blocked by policy$/],
    [401, '{"detail": "no such token: s3cret"}', /401. no such token: \*\*\*. Check the credentials/],
    [502, `${'x'.repeat(297)}s3cret and more`, /502. x{297}\*\*…$/],
  ])("shows the server's own words for status %i, without the token", async (status, text, message) => {
    const api = await serve((_, response) => response.writeHead(status).end(text), { token: 's3cret' });
    await expect(api.post('runs/search', {})).rejects.toThrow(message);
  });

  it('follows no redirect', async () => {
    const paths = [];
    const api = await serve(
      ({ url }, response) => paths.push(url) && response.writeHead(307, { location: '/b' }).end(),
    );
    await expect(retrying(() => api.post('runs/search', {}))).rejects.toThrow('status 307. Check trackingUri.');
    expect(paths).toEqual(['/api/2.0/mlflow/runs/search']);
  });

  it('gives up on a server that hangs', async () => {
    const api = await serve(() => {}, { timeoutSeconds: 1 });
    await expect(retrying(() => api.post('runs/search', {}))).rejects.toThrow('gave no answer within 1 s');
  });
});
