// Builds and runs compare.ts. Run it from the project's root. An argument sets LightGBM's thread count.
import { build } from 'esbuild';
import '../../scripts/build-kernels.mjs';

const outfile = 'node_modules/.cache/tree-scoring.mjs';
await build({
  entryPoints: ['bench/tree-scoring/compare.ts'],
  outfile,
  bundle: true,
  platform: 'node',
  format: 'esm',
  target: 'node20',
  packages: 'external',
});
await import(`../../${outfile}`);
