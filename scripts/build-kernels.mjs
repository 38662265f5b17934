// Compiles each folder of kernels/ (AssemblyScript) to dist/kernels/<name>.wasm, unless that is up to date.
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const FLAGS = {
  columns: ['--enable', 'simd,threads', '--sharedMemory', '--maximumMemory', '65536'],
  forest: ['--enable', 'simd'],
  linear: ['--enable', 'simd,threads', '--sharedMemory', '--maximumMemory', '65536'],
};

const script = fileURLToPath(import.meta.url);
const root = dirname(dirname(script));

function digestOfInputs(sourceDir) {
  const sources = readdirSync(sourceDir).map((name) => join(sourceDir, name));
  const compiler = createRequire(script).resolve('assemblyscript/package.json');
  const hash = createHash('sha256');
  for (const path of [script, compiler, ...sources.sort()]) hash.update(readFileSync(path));
  return hash.digest('hex');
}

async function compile(sourceDir, outFile, flags) {
  const { main } = await import('assemblyscript/asc');
  const { error } = await main(
    [
      ...['index.ts', '--baseDir', sourceDir, '--outFile', outFile],
      ...['-O3', '--noAssert', '--runtime', 'stub', '--importMemory', '--noExportMemory', ...flags],
      // This warning is about passing vectors to JavaScript, which no kernel does.
      ...['--disableWarning', '112'],
    ],
    { stderr: process.stderr },
  );
  if (error) throw error;
}

for (const [name, flags] of Object.entries(FLAGS)) {
  const sourceDir = join(root, 'kernels', name);
  const output = join(root, 'dist', 'kernels', `${name}.wasm`);
  const stamp = `${output}.sha256`;
  const digest = digestOfInputs(sourceDir);
  if (existsSync(output) && existsSync(stamp) && readFileSync(stamp, 'utf8') === digest) continue;
  const draft = `${output}.${process.pid}.wasm`;
  mkdirSync(dirname(output), { recursive: true });
  await compile(sourceDir, draft, flags);
  renameSync(draft, output);
  writeFileSync(stamp, digest);
}
