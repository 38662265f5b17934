import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, vi } from 'vitest';
import { answer } from '../../src/cli/output/terminal.ts';
import { createProgram } from '../../src/cli/program.ts';
import { project } from '../catalog/sandbox.ts';

vi.mock('../../src/cli/output/terminal.ts', async (original) => ({ ...(await original()), answer: vi.fn() }));

/** Its first line could be a header or a row. */
const PEOPLE = `name,maybe\n${Array.from({ length: 60 }, (_, at) => `${'abcde'[at % 5]},${at % 2 ? 'yes' : 'no'}\n`).join('')}`;

async function cairnml(...words: string[]) {
  await createProgram().parseAsync(words, { from: 'user' });
  return vi.mocked(answer).mock.lastCall![1] as { rowCount: number };
}

it('shows a file with or without a header, as told', async () => {
  const folder = project({ 'a.csv': PEOPLE, 'b.csv': '1,2\n3,4\n5,7\n' });
  const rowCount = async (name, ...flags) => (await cairnml('data', 'show', join(folder, name), ...flags)).rowCount;
  expect([await rowCount('a.csv'), await rowCount('a.csv', '--no-header')]).toEqual([60, 61]);
  expect([await rowCount('b.csv'), await rowCount('b.csv', '--header')]).toEqual([3, 2]);
});

it("writes the choice into a new project's catalog", async () => {
  const folder = project({ 'a.csv': PEOPLE.replace('maybe', 'no') });
  await cairnml('init', join(folder, 'p'), '--from', join(folder, 'a.csv'), '--label', 'column2', '--no-header');
  expect(readFileSync(join(folder, 'p/conf/base/catalog.yml'), 'utf8')).toContain('data/a.csv, header: false }');
});
