import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { z } from 'zod';
import { packageRoot } from '../../src/values/package-root.ts';

function accepts(name, value) {
  const schema = JSON.parse(readFileSync(join(packageRoot(), 'dist/schemas', `${name}.json`), 'utf8'));
  return z.fromJSONSchema(schema).safeParse(value).success;
}

it.each([
  ['engine', { threads: '${env:CORES,4}', memory: '2GB', store: null, stages: { model: { retry: { attempts: 2 } } } }],
  ['catalog', { a: { type: 'csv', filepath: 'a.csv', nullValues: 'NA', checks: { unique: ['id', ['x', 'y']] } } }],
  ['catalog', { a: { type: 'pandas.CSVDataset', filepath: 'a.csv', load_args: { sep: ';' } } }],
  ['mlflow', { trackingUri: 'http://127.0.0.1:5000', tags: { team: 'growth' } }],
  ['parameters', { seed: 1, mine: [1] }],
])('lets a valid %s.yml pass (%#)', (name, value) => {
  expect(accepts(name, value)).toBe(true);
});

it.each([
  ['engine', { thread: 2 }],
  ['engine', { stages: { model: { retry: { attempts: true } } } }],
  ['catalog', { a: { filepath: 'a.csv', header: 'maybe' } }],
  ['mlflow', { trackingUrl: 'http://127.0.0.1:5000' }],
])('marks a mistake in %s.yml (%#)', (name, value) => {
  expect(accepts(name, value)).toBe(false);
});
