import { join } from 'node:path';
import { write } from './stamps.mjs';

/** The worker insists on a map. A real one is most of the bundle, and holds the paths of the machine that built it. */
const EMPTY_SOURCE_MAP = { version: 3, file: 'workflow-bundle.js', sources: [], names: [], mappings: '' };

/** Writes the code that runs in Temporal's sandbox, and gives the paths of the files in it. */
export async function buildWorkflowBundle() {
  const { bundleWorkflowCode, DefaultLogger } = await import('@temporalio/worker');
  const { transform } = await import('esbuild');
  const workflowsPath = join(process.cwd(), 'src/workflows/registered.ts');
  const { code } = await bundleWorkflowCode({ workflowsPath, logger: new DefaultLogger('ERROR') });
  const sdkVersionLine = code.slice(0, code.indexOf('\n'));
  // Names stay, because a workflow's type is its function's name.
  const compact = await transform(code, { minifyWhitespace: true, lineLimit: 200, legalComments: 'none' });
  const sourceMap = `//# sourceMappingURL=data:application/json;base64,${btoa(JSON.stringify(EMPTY_SOURCE_MAP))}`;
  write('dist/workflow-bundle.js', `${sdkVersionLine}\n${compact.code}${sourceMap}`);
  return code.match(/(?<=^\/\*{3}\/ "\.\/)[^"]+/gm);
}
