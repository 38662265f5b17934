import { expect, it } from 'vitest';
import { folderDigest } from '../../scripts/fixtures/folder-digest.mjs';
import { RELEASES } from './releases.ts';

// A line is added for each release, and never changed. If a frozen release fails a test, the fault is in today's code.
const DIGESTS = {
  '1202b3f': 'f072e22fb4d6094faecd0761a38fc9cc3223069d47a045baf8df508183300fc7',
};

it('keeps every frozen release byte for byte', () => {
  expect(Object.fromEntries(RELEASES.map(({ name, dir }) => [name, folderDigest(dir)]))).toEqual(DIGESTS);
});
