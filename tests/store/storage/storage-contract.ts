import { createHash, randomBytes, randomUUID } from 'node:crypto';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { aliasMoves, promote } from '../../../src/models/registry/aliases.ts';

const bytes = (text) => Buffer.from(text);
const text = (stored) => stored && Buffer.from(stored).toString();
const sha256 = (content) => createHash('sha256').update(content).digest('hex');

export function draftIn({ storage }, content) {
  const path = join(storage.scratchDir, randomUUID());
  writeFileSync(path, content);
  return path;
}

/** What every kind of storage must do. `open` gives a new, empty store. */
export function storageContract(open) {
  it('reads back the last write, even an empty one', async () => {
    const { storage } = await open();
    expect([await storage.read('a/b'), await storage.has('a/b')]).toEqual([undefined, false]);
    await storage.write('a/b', bytes('first'));
    expect([text(await storage.read('a/b')), await storage.has('a/b')]).toEqual(['first', true]);
    await storage.write('a/b', bytes(''));
    expect(text(await storage.read('a/b'))).toBe('');
  });

  it('keeps any name as it is', async () => {
    const { storage } = await open();
    const names = ['100%25 & more', 'a+b=c', '東京'];
    for (const name of names) await storage.write(`names/${name}`, bytes(name));
    expect(await storage.children('names')).toEqual(names);
    for (const name of names) expect(text(await storage.read(`names/${name}`))).toBe(name);
  });

  it('lets exactly one of several writers create a key', async () => {
    const { storage } = await open();
    const won = await Promise.all(['0', '1', '2', '3'].map((writer) => storage.create('once', bytes(writer))));
    expect(won.filter(Boolean)).toHaveLength(1);
    expect(text(await storage.read('once'))).toBe(String(won.indexOf(true)));
    expect(await storage.create('once', bytes(String(won.indexOf(true))))).toBe(false);
  });

  it('loses no move of an alias that several make at once', async () => {
    const store = await open();
    await Promise.all([1, 2, 3].map((version) => promote(store, { name: 'churn', version }, 'production')));
    const moves = await aliasMoves(store, 'churn', 'production').all();
    expect(moves.map(({ version }) => version).sort()).toEqual([1, 2, 3]);
  });

  it('lists and removes below a prefix, and not beside it', async () => {
    const { storage } = await open();
    for (const key of ['runs/b/x', 'runs/b/y/z', 'runs/a', 'runs/bb', 'runs2/c']) await storage.write(key, bytes(key));
    expect(await storage.children('runs')).toEqual(['a', 'b', 'bb']);
    expect(await storage.list('runs/b')).toEqual([
      { key: 'runs/b/x', bytes: 8, modifiedAt: expect.any(Date) },
      { key: 'runs/b/y/z', bytes: 10, modifiedAt: expect.any(Date) },
    ]);
    for (const key of ['runs/b', 'runs/a', 'absent']) await storage.remove(key);
    expect([await storage.children('runs'), await storage.children('absent')]).toEqual([['bb'], []]);
  });

  it('takes over a large file, and names it by its bytes', async () => {
    const store = await open();
    const content = randomBytes(17 * 2 ** 20);
    const draft = draftIn(store, content);
    const hash = await store.objects.moveIn(draft);
    expect([hash, existsSync(draft)]).toEqual([sha256(content), false]);
    expect(sha256(await store.objects.get(hash))).toBe(hash);
    expect(sha256(readFileSync(await store.objects.path(hash)))).toBe(hash);
    await store.storage.remove(`objects/${hash}`);
    expect(await store.objects.isIntact(hash)).toBe(false);
  });

  it('never hands out a damaged object, and lets it be made again', async () => {
    const { storage, objects } = await open();
    const hash = await objects.put(bytes('whole'));
    await storage.write(`objects/${hash}`, bytes('whale'));
    await expect(objects.get(hash)).rejects.toThrow('missing or damaged');
    await expect(objects.path(hash)).rejects.toThrow('missing or damaged');
    expect(await objects.isIntact(hash)).toBe(false);
    await objects.put(bytes('whole'));
    expect(readFileSync(await objects.path(hash), 'utf8')).toBe('whole');
  });
}
