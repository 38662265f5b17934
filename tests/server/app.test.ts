import { once } from 'node:events';
import { request } from 'node:http';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { UserError } from '../../src/errors/user-error.ts';
import { createApp } from '../../src/server/app.ts';

const TOKEN = 'a-token-of-some-length';

async function start(changes = {}) {
  const [faults, waiting] = [[], []];
  const routes = async (app) => {
    const body = { type: 'object', properties: { a: {} }, additionalProperties: false };
    app.post('/echo', { schema: { body } }, async () => ({ big: 2n ** 60n, none: Number.NaN }));
    app.get('/mistake', () => Promise.reject(new UserError('say please.')));
    app.get('/fault', () => Promise.reject(new Error('the password is hunter2')));
    app.get('/slow', () => new Promise((resolve) => waiting.push(resolve)));
  };
  const rules = { host: '127.0.0.1', allowedHosts: [], maxQueue: 10, maxBodyBytes: 100, ...changes };
  const app = await createApp({ ...rules, onFault: (error) => faults.push(error.message) }, [routes]);
  onTestFinished(() => app.close());
  const status = async (headers, url = '/openapi.json') => (await app.inject({ url, headers })).statusCode;
  return { app, faults, waiting, status };
}

describe('access', () => {
  it.each(['0.0.0.0', '::', '192.0.2.1', 'models.example', ''])('needs a token for the address "%s"', async (host) => {
    await expect(start({ host })).rejects.toThrow('Set CAIRNML_TOKEN');
  });

  it('refuses a short token', async () => {
    await expect(start({ token: '' })).rejects.toThrow('at least 16');
  });

  it('asks for the token everywhere but at the health check', async () => {
    const { status } = await start({ token: TOKEN });
    expect(await status({})).toBe(401);
    expect(await status({}, '/nowhere')).toBe(401);
    expect(await status({ authorization: `Bearer ${TOKEN}x` })).toBe(401);
    expect(await status({ authorization: `bearer ${TOKEN}` })).toBe(200);
    expect(await status({}, '/health')).toBe(200);
  });

  it.each([
    ['localhost:8000', 200],
    ['127.0.0.1', 200],
    ['[::1]:8000', 200],
    ['Models.Example', 200],
    ['localhost.other.example', 403],
    ['192.0.2.1', 403],
  ])('answers the Host %s with %i', async (host, expected) => {
    const { status } = await start({ allowedHosts: ['models.example'] });
    expect(await status({ host }, '/health')).toBe(expected);
  });

  it('takes any address as the Host, but no unknown name, when it is set up for other machines', async () => {
    const { status } = await start({ host: '0.0.0.0', token: TOKEN });
    expect(await status({ host: '192.0.2.1:8000' }, '/health')).toBe(200);
    expect(await status({ host: 'other.example' }, '/health')).toBe(403);
  });

  it.each([
    ['http://localhost:8000', 200],
    ['http://localhost:3000', 403],
    ['https://other.example', 403],
    ['null', 403],
  ])('answers the Origin %s with %i', async (origin, expected) => {
    expect(await (await start()).status({ host: 'localhost:8000', origin })).toBe(expected);
  });
});

describe('limits', () => {
  it('turns requests away while the queue is full, and frees the place of a client that hangs up', async () => {
    const { app, waiting, status } = await start({ maxQueue: 1 });
    const url = await app.listen({ host: '127.0.0.1', port: 0 });
    const slow = request(`${url}/slow`).end();
    await vi.waitUntil(() => waiting.length > 0, 30_000);
    const refused = await app.inject('/openapi.json');
    expect([refused.statusCode, refused.headers['retry-after']]).toEqual([503, '1']);
    expect(await status({}, '/health')).toBe(200);
    await once(slow.destroy(), 'error');
    await expect.poll(() => status({}), { timeout: 30_000 }).toBe(200);
  });
});

describe('answers', () => {
  const post = (payload, type = 'application/json') => ({
    method: 'POST',
    url: '/echo',
    payload,
    headers: { 'content-type': type },
  });

  it.each([
    [post(JSON.stringify({ a: 'x'.repeat(100) })), 413, 'too large'],
    [post('{}', 'text/plain'), 415, 'Unsupported Media Type'],
    [post('{'), 400, 'JSON'],
    [post('{"b":1}'), 400, 'but has "b"'],
    ['/mistake', 400, 'say please.'],
    ['/nowhere', 404, 'no route GET /nowhere'],
    ['/%zz', 400, 'not a valid url'],
  ])('gives problem+json for %j', async (sent, status, detail) => {
    const response = await (await start()).app.inject(sent);
    expect(response.headers['content-type']).toContain('application/problem+json');
    expect([response.statusCode, response.json()]).toMatchObject([
      status,
      { status, detail: expect.stringContaining(detail) },
    ]);
  });

  it("keeps a fault's message for the log", async () => {
    const { app, faults } = await start();
    const response = await app.inject('/fault');
    expect(response.statusCode).toBe(500);
    expect(response.body).not.toContain('hunter2');
    expect(faults).toEqual(['the password is hunter2']);
  });

  it('spells out the numbers that JSON lacks', async () => {
    expect((await (await start()).app.inject(post('{}'))).json()).toEqual({ big: '1152921504606846976', none: 'NaN' });
  });

  it("describes a plugin's routes, with their problems", async () => {
    const { paths } = (await (await start()).app.inject('/openapi.json')).json();
    expect(Object.keys(paths)).toEqual(['/health', '/echo', '/mistake', '/fault', '/slow']);
    expect(paths['/echo'].post.responses.default.content).toHaveProperty(['application/problem+json']);
  });
});
