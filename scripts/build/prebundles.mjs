// Every run starts several processes, and each would find, read and compile hundreds of these packages' files.
// So each group becomes one file, which src/native/prebundle.ts loads with V8's cache of its compiled code.
import { createHash } from 'node:crypto';
import { createRequire, isBuiltin } from 'node:module';
import { write } from './stamps.mjs';

/** What a group leaves out, such as a native addon, is found from its first package. */
const GROUPS = {
  temporal: [
    '@temporalio/worker',
    '@temporalio/activity',
    '@temporalio/common',
    '@temporalio/client',
    '@temporalio/worker/lib/workflow/vm-shared',
  ],
  duckdb: ['@duckdb/node-api'],
  zod: ['zod'],
};
const LEFT_OUT = [
  '@duckdb/node-bindings',
  // For bundling workflows, which is done by then.
  ...['webpack', 'memfs', 'unionfs', 'swc-loader', 'source-map-loader'],
  // It reads a file that lies beside it.
  'source-map',
];
/** The packages that go into cairnml's own programs: those that most runs load, and those that `require` cannot. */
const IN_PROGRAMS =
  /^(@dagrejs\/dagre|acorn|acorn-walk|commander|fastest-levenshtein|hyparquet|js-yaml|log-update|ml-logistic-regression|ml-matrix|picomatch|string-width|tinyglobby|zstddec)(\/|$)/;
const OPTIONS = {
  bundle: true,
  platform: 'node',
  target: 'node20',
  write: false,
  metafile: true,
  // Names stay, because errors and stacks show them.
  minifyWhitespace: true,
  lineLimit: 200,
  legalComments: 'none',
  logLevel: 'error',
};

/** Only the file that finds the bridge's addon stays outside. The rest would load a second copy of the SDK's classes. */
const bridgeAddon = {
  name: 'bridge-addon',
  setup(build) {
    build.onResolve({ filter: /^\.\/common$/ }, ({ resolveDir }) =>
      resolveDir.endsWith('core-bridge') ? { path: '@temporalio/core-bridge/common.js', external: true } : undefined,
    );
  },
};

const requirePackage = createRequire(import.meta.url);

function writePrebundle(name, text) {
  write(`dist/prebundles/${name}.cjs`, `// ${createHash('sha256').update(text).digest('hex')}\n${text}`);
}

/** Writes the packages' bundles, and gives the paths of the files in them. */
export async function buildPrebundles() {
  const { build } = await import('esbuild');
  const bundles = Object.entries(GROUPS).map(async ([group, packages]) => {
    const loaders = packages.map((name) => `'${name}': () => require('${name}')`);
    const { outputFiles, metafile } = await build({
      ...OPTIONS,
      stdin: { contents: `module.exports = { ${loaders.join(', ')} };`, resolveDir: process.cwd() },
      external: LEFT_OUT,
      plugins: [bridgeAddon],
    });
    writePrebundle(group, outputFiles[0].text);
    return Object.keys(metafile.inputs);
  });
  return (await Promise.all(bundles)).flat();
}

/** An esbuild plugin that leaves packages to `require`, at their first use, because a script cannot `import`. */
const requiredLate = {
  name: 'required-late',
  setup(build) {
    build.onResolve({ filter: /^[^.]/ }, ({ path, namespace, importer, kind }) => {
      if (namespace === 'required') return { path, external: true };
      const isInside =
        kind === 'entry-point' || (!isBuiltin(path) && (importer.includes('node_modules') || IN_PROGRAMS.test(path)));
      return isInside ? undefined : { path, namespace: 'required' };
    });
    build.onLoad({ filter: /./, namespace: 'required' }, ({ path }) => ({
      contents: `module.exports = require('${path}');`,
    }));
  },
};

/** Writes the bundle of each of cairnml's own programs and the file that starts it, and gives the paths of the files in them. */
export async function buildPrograms(programs, define) {
  const { build } = await import('esbuild');
  const bundles = Object.entries(programs).map(async ([name, file]) => {
    const { outputFiles, metafile } = await build({
      ...OPTIONS,
      entryPoints: [file],
      // For its top-level await. With nothing imported or exported, it is the body of a function too.
      format: 'esm',
      define: { ...define, 'import.meta.url': 'programUrl' },
      plugins: [fromPrebundles, requiredLate],
    });
    const body = outputFiles[0].text.replace(/^#!.*/, '');
    writePrebundle(name, `module.exports = async (programUrl, programImport) => {${body}\n};`);
    const contents = `import { runProgram } from './src/native/prebundle.ts'; await runProgram('${name}');`;
    const starter = await build({ ...OPTIONS, stdin: { contents, resolveDir: process.cwd() }, format: 'esm' });
    write(`dist/${name}.js`, `#!/usr/bin/env node\n${starter.outputFiles[0].text}`);
    return Object.keys(metafile.inputs);
  });
  return (await Promise.all(bundles)).flat();
}

/** An esbuild plugin that takes imports of those packages from their bundles. */
export const fromPrebundles = {
  name: 'prebundles',
  setup(build) {
    const filter = new RegExp(`^(${Object.values(GROUPS).flat().join('|')})$`);
    build.onResolve({ filter }, ({ path }) => ({ path, namespace: 'prebundled' }));
    build.onLoad({ filter: /./, namespace: 'prebundled' }, ({ path }) => {
      const [group, [home]] = Object.entries(GROUPS).find(([, packages]) => packages.includes(path));
      const names = Object.keys(requirePackage(path)).filter((name) => name !== 'default');
      const contents = [
        "import { loadPrebundle } from './src/native/prebundle.ts';",
        `const loaded = loadPrebundle('${group}', '${home}', '${path}');`,
        ...names.flatMap((name, index) => [
          `const export${index} = /* @__PURE__ */ Reflect.get(loaded, '${name}');`,
          `export { export${index} as ${name} };`,
        ]),
      ];
      return { contents: contents.join('\n'), resolveDir: process.cwd() };
    });
  },
};
