import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { afterAll } from 'vitest';
import { inspectFiles, listFiles, openFiles, previewTable, resolveEntry } from '../../src/catalog/index.ts';
import { makeTempFolder } from '../../src/native/temp-folder.ts';

const root = makeTempFolder('catalog');
afterAll(() => rmSync(root, { recursive: true, force: true }));

/** A new project folder that holds these files. */
export function project(files = {}) {
  const folder = mkdtempSync(join(root, 'project-'));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

export function entryOf(raw, context = {}) {
  return resolveEntry('d', raw, { projectDir: root, params: {}, runDate: new Date(0), timeZone: 'UTC', ...context });
}

/** Opens an entry as a run does: the reading passes through JSON between inspecting and opening. */
export async function open(entry, like?) {
  const files = (await listFiles(entry)).map((path) => ({ path, origin: relative(entry.projectDir, path) }));
  const reading = JSON.parse(JSON.stringify(await inspectFiles(entry, files, like)));
  return { reading, table: openFiles(entry, files, reading) };
}

export async function load(entry, like?) {
  const { reading, table } = await open(entry, like);
  const { rows, columns } = await previewTable(table, 100_000);
  return {
    reading,
    table,
    rows,
    types: Object.fromEntries(columns.map(({ name, type }) => [name, type])),
    warnings: reading.warnings.map(({ code }) => code),
  };
}

/** Reads one file, named `f`, with this content. */
export function read(content, options = {}, like?) {
  return load(entryOf({ filepath: 'f', ...options }, { projectDir: project({ f: content }) }), like);
}
