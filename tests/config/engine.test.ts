import { afterEach, expect, it, vi } from 'vitest';
import { engineConfig } from '../../src/config/engine.ts';

afterEach(() => vi.unstubAllEnvs());

it('fills in defaults, also for a setting that is null', () => {
  expect(engineConfig({ threads: null, store: null })).toStrictEqual({
    store: '.cairnml',
    timeZone: 'UTC',
    checkpointSeconds: 30,
    retry: { attempts: 5, initialSeconds: 1, backoff: 2, maxSeconds: 60 },
    timeoutSeconds: 86_400,
    stages: {},
  });
});

it('keeps valid settings', () => {
  const stages = { model: { retry: { attempts: 2 }, taskQueue: 'large' } };
  const settings = { threads: 2, memory: '1.5GB', store: 's3://shop/ml', timeZone: 'Asia/Tokyo', stages };
  expect(engineConfig(settings)).toMatchObject(settings);
});

it('reads settings from the environment, and does not show a bad value', () => {
  vi.stubEnv('CORES', '3');
  vi.stubEnv('STORE', 's3://key:hunter2@shop');
  expect(engineConfig({ threads: '${env:CORES}' }).threads).toBe(3);
  expect(() => engineConfig({ store: '${env:STORE}' })).toThrow('without credentials, but is "${env:STORE}".');
});

it('does not repeat credentials written into a URL', () => {
  expect(() => engineConfig({ store: 's3://key:hun/ter2@shop' })).toThrow('but is "s3://…@shop".');
});

it.each([
  [{ thread: 2 }, 'unknown engine setting "thread". Did you mean "threads"?'],
  [{ stages: { model: { retry: { atempts: 1 } } } }, 'engine.stages.model.retry setting "atempts". Did you mean'],
  [{ threads: 1.5 }, 'engine.threads must be a whole number of at least 1, but is 1.5.'],
  [{ memory: 2048 }, 'engine.memory must be a size'],
  [{ store: 'gs://shop' }, 'engine.store must be a folder or'],
  [{ timeZone: 'Europe/Pariss' }, 'engine.timeZone must be'],
  [{ retry: 3 }, 'engine.retry must be a mapping'],
  [{ timeoutSeconds: '1h' }, 'a number of seconds'],
])('refuses %j', (settings, message) => expect(() => engineConfig(settings)).toThrow(message));
