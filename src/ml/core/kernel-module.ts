import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { packageRoot } from '../../values/package-root.ts';

const modules = new Map<string, WebAssembly.Module>();

/** The WebAssembly that is built from a folder of kernels/, compiled once for the process. */
export function kernelModule(name: 'columns' | 'forest' | 'linear'): WebAssembly.Module {
  if (!modules.has(name)) {
    modules.set(name, new WebAssembly.Module(readFileSync(join(packageRoot(), 'dist', 'kernels', `${name}.wasm`))));
  }
  return modules.get(name)!;
}
