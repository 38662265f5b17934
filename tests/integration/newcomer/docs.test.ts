import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { createProject } from '../../support/project.ts';
import { ROOT, shell, TSC } from './tools.ts';

const PAGES = ['.', 'docs']
  .flatMap((folder) => readdirSync(join(ROOT, folder)).map((name) => join(folder, name)))
  .filter((name) => name.endsWith('.md'))
  .map((name) => ({ name, text: readFileSync(join(ROOT, name), 'utf8').replaceAll('\r\n', '\n') }));

/** Each block is a module, named and padded so that an error gives the page and its line. */
function blocksOf({ name, text }) {
  return [...text.matchAll(/^ *```(?:ts|typescript)\n(.*?)^ *```/gms)].map(({ 1: code, index }) => {
    const line = text.slice(0, index).split('\n').length;
    return [`${name}-${line}/block.ts`, `${'\n'.repeat(line)}${code}export {};\n`];
  });
}

/** What a block may take to be the reader's own pipeline. */
const PIPELINE =
  "import { definePipeline } from 'cairnml';\nexport default definePipeline({ name: 'own', path: {} });\n";

it('compiles every TypeScript block', async () => {
  const blocks = PAGES.flatMap(blocksOf);
  expect(blocks.length).toBeGreaterThan(10);
  const own = JSON.parse(readFileSync(join(ROOT, 'tsconfig.json'), 'utf8')).compilerOptions.paths;
  const paths = Object.entries({
    ...own,
    '@temporalio/*': ['node_modules/@temporalio/*'],
    zod: ['node_modules/zod/index.d.ts'],
  });
  const compilerOptions = {
    paths: Object.fromEntries(paths.map(([name, [path]]) => [name, [join(ROOT, path)]])),
    typeRoots: [join(ROOT, 'node_modules/@types')],
  };
  const project = createProject({
    ...Object.fromEntries(blocks.flatMap((block) => [block, [join(dirname(block[0]), 'pipeline.ts'), PIPELINE]])),
    'tsconfig.json': JSON.stringify({
      extends: join(ROOT, 'tsconfig.json'),
      compilerOptions,
      include: ['.', join(ROOT, 'src/**/*.d.ts')],
    }),
  });
  expect(await shell(TSC, project.dir)).toBe('');
});

it('links only to files that exist', () => {
  const broken = PAGES.flatMap(({ name, text }) =>
    [...text.replace(/```.*?```|`[^`\n]*`/gs, '').matchAll(/\]\((?!\w+:|#)([^)#]+)/g)]
      .filter(([, target]) => !existsSync(join(ROOT, dirname(name), target)))
      .map(([, target]) => `${name}: ${target}`),
  );
  expect(broken).toEqual([]);
});
