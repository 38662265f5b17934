// Builds dist/. Each part is skipped while the files that it is made from are unchanged.
// --types adds the declarations. --prune removes the code of earlier builds, which a running process may still load.

import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { licencesOf } from './build/licences.mjs';
import { buildPrebundles, buildPrograms, fromPrebundles } from './build/prebundles.mjs';
import { hashOf, unlessCurrent, write } from './build/stamps.mjs';
import { buildWorkflowBundle } from './build/workflow-bundle.mjs';

const ENTRY_POINTS = {
  index: 'src/index.ts',
  ml: 'src/ml/index.ts',
  tuning: 'src/tuning/index.ts',
  recipes: 'src/recipes/index.ts',
  client: 'src/client/index.ts',
  testing: 'src/testing/index.ts',
};
const PROGRAMS = {
  cli: 'src/cli/main.ts',
  'server-process': 'src/runtime/embedded/server-process.ts',
  'worker-process': 'src/runtime/worker/worker-process.ts',
  'compute-process': 'src/runtime/compute/compute-process.ts',
};
/** The code that decides results. Its hash is part of every checkpoint's key. */
const COMPUTING = 'catalog ml models native nodes pipeline planner recipes table templates tuning'
  .split(' ')
  .map((name) => `src/${name}`);
const WORKFLOW_CODE = [
  'src/workflows',
  'src/pipeline/node/node-id.ts',
  'src/tuning/study-tally.ts',
  'src/values/concurrency.ts',
];
const CHUNK_LIST = 'dist/.stamps/chunks.json';
const PROGRAM_FILES = 'dist/.stamps/program-files.json';

async function importSource(file) {
  const { build } = await import('esbuild');
  const outfile = `dist/.stamps/${basename(file)}-${process.pid}.mjs`;
  await build({ entryPoints: [file], bundle: true, packages: 'external', format: 'esm', platform: 'node', outfile });
  return import(pathToFileURL(outfile)).finally(() => rmSync(outfile));
}

async function buildCode() {
  const { build } = await import('esbuild');
  const options = {
    bundle: true,
    packages: 'external',
    format: 'esm',
    platform: 'node',
    target: 'node20',
    outdir: 'dist',
    write: false,
  };
  const { askRepeatableFunctions } = await importSource('src/table/query/function-catalog.ts');
  const define = {
    CAIRNML_BUILD: JSON.stringify(hashOf(...COMPUTING, 'kernels').slice(0, 12)),
    CAIRNML_REPEATABLE_FUNCTIONS: JSON.stringify((await askRepeatableFunctions()).join(' ')),
  };
  const results = await Promise.all([
    // Split, so that every entry point shares one copy of each class.
    build({
      ...options,
      entryPoints: ENTRY_POINTS,
      splitting: true,
      chunkNames: 'chunks/[name]-[hash]',
      define,
      plugins: [fromPrebundles],
    }),
    // Alone, because it runs in Temporal's sandbox, which has none of Node's modules.
    build({ ...options, entryPoints: { workflows: 'src/workflows/index.ts' } }),
  ]);
  const files = results.flatMap(({ outputFiles }) => outputFiles);
  const isChunk = ({ path }) => dirname(path).endsWith('chunks');
  for (const { path, contents } of [...files.filter(isChunk), ...files.filter((file) => !isChunk(file))])
    write(path, contents);
  write(CHUNK_LIST, JSON.stringify(files.filter(isChunk).map(({ path }) => basename(path))));
  write(PROGRAM_FILES, JSON.stringify(await buildPrograms(PROGRAMS, define)));
}

function prune() {
  const chunks = JSON.parse(readFileSync(CHUNK_LIST, 'utf8'));
  for (const name of readdirSync('dist/chunks')) if (!chunks.includes(name)) rmSync(join('dist/chunks', name));
  const scripts = [...Object.keys({ ...ENTRY_POINTS, ...PROGRAMS }), 'workflows', 'workflow-bundle'].map(
    (name) => `${name}.js`,
  );
  for (const name of readdirSync('dist'))
    if (name.endsWith('.js') && !scripts.includes(name)) rmSync(join('dist', name));
}

async function buildSchemas() {
  const { schemas } = await importSource('scripts/yaml-schemas.ts');
  for (const { name, schema } of schemas) write(`dist/schemas/${name}.json`, `${JSON.stringify(schema, null, 2)}\n`);
}

async function buildOthersCode() {
  const bundled = await Promise.all([buildWorkflowBundle(), buildPrebundles()]);
  const inPrograms = JSON.parse(readFileSync(PROGRAM_FILES, 'utf8'));
  write('dist/THIRD-PARTY-LICENSES.txt', licencesOf([...bundled.flat(), ...inPrograms, 'node_modules/assemblyscript']));
}

function buildTypes() {
  rmSync('dist/types', { recursive: true, force: true });
  execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', '-p', 'tsconfig.build.json'], {
    stdio: ['ignore', 2, 2],
  });
}

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
await import('./build-kernels.mjs');
await unlessCurrent('code', ['src', 'kernels', 'package-lock.json'], buildCode);
await unlessCurrent('bundles', [...WORKFLOW_CODE, 'package-lock.json'], buildOthersCode);
await unlessCurrent(
  'schemas',
  ['scripts/yaml-schemas.ts', 'src/config', 'src/catalog', 'src/report/mlflow'],
  buildSchemas,
);
if (process.argv.includes('--prune')) prune();
if (process.argv.includes('--types')) await unlessCurrent('types', ['src'], buildTypes);
