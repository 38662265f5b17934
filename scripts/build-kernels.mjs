// Compiles kernels/linear/ (AssemblyScript) to dist/kernels/linear.wasm, unless that is up to date.
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const script = fileURLToPath(import.meta.url);
const root = dirname(dirname(script));
const sourceDir = join(root, 'kernels', 'linear');
const output = join(root, 'dist', 'kernels', 'linear.wasm');
const stamp = `${output}.sha256`;

function digestOfInputs() {
  const sources = readdirSync(sourceDir).map((name) => join(sourceDir, name));
  const compiler = createRequire(script).resolve('assemblyscript/package.json');
  const hash = createHash('sha256');
  for (const path of [script, compiler, ...sources.sort()]) hash.update(readFileSync(path));
  return hash.digest('hex');
}

async function compile(outFile) {
  const { main } = await import('assemblyscript/asc');
  const { error } = await main(
    [
      ...['index.ts', '--baseDir', sourceDir, '--outFile', outFile],
      ...['-O3', '--noAssert', '--runtime', 'stub', '--enable', 'simd,threads'],
      // This warning is about passing vectors to JavaScript, which the kernel never does.
      ...['--disableWarning', '112'],
      ...['--importMemory', '--sharedMemory', '--noExportMemory', '--maximumMemory', '65536'],
    ],
    { stderr: process.stderr },
  );
  if (error) throw error;
}

const digest = digestOfInputs();
if (!existsSync(output) || !existsSync(stamp) || readFileSync(stamp, 'utf8') !== digest) {
  const draft = `${output}.${process.pid}.wasm`;
  mkdirSync(dirname(output), { recursive: true });
  await compile(draft);
  renameSync(draft, output);
  writeFileSync(stamp, digest);
}
