import { existsSync, utimesSync } from 'node:fs';
import { dirname } from 'node:path';
import { expect, it } from 'vitest';
import { FileCache, releaseCachedFiles } from '../../../src/store/storage/file-cache.ts';
import { createProject } from '../../support/project.ts';

function cacheOfTwoFiles() {
  const project = createProject(Object.fromEntries(['a', 'b', 'c', 'd'].map((name) => [name, name.repeat(10)])));
  const cache = new FileCache(project.path('cache'), 20);
  return { cache, add: (name) => cache.moveIn(name, project.path(name)) };
}

it('drops the file that has gone unused the longest', async () => {
  const { cache, add } = cacheOfTwoFiles();
  const [a, b] = [await add('a'), await add('b')];
  releaseCachedFiles();
  utimesSync(dirname(a), 1, 1);
  utimesSync(dirname(b), 2, 2);
  await cache.hold('a');
  releaseCachedFiles();
  expect([a, b, await add('c')].map(existsSync)).toEqual([true, false, true]);
});

it('keeps files that are in use, and shrinks once they are not', async () => {
  const { add } = cacheOfTwoFiles();
  const paths = [await add('a'), await add('b'), await add('c')];
  expect(paths.filter(existsSync)).toHaveLength(3);
  releaseCachedFiles();
  expect([...paths, await add('d')].filter(existsSync)).toHaveLength(2);
});
