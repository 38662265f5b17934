// Every run starts several processes, and each would find, read and compile hundreds of these packages' files.
// So each group becomes one file, which src/native/prebundle.ts loads with V8's cache of its compiled code.
import { isAscii } from 'node:buffer';
import { createHash } from 'node:crypto';
import { createRequire } from 'node:module';
import { write } from './stamps.mjs';

/** What a group leaves out, such as a native addon, is found from its first package. */
const GROUPS = {
  temporal: ['@temporalio/worker', '@temporalio/activity', '@temporalio/common', '@temporalio/client'],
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

/** Writes the bundles, and gives the paths of the files in them. */
export async function buildPrebundles() {
  const { build } = await import('esbuild');
  const bundles = Object.entries(GROUPS).map(async ([group, packages]) => {
    const loaders = packages.map((name) => `'${name}': () => require('${name}')`);
    const { outputFiles, metafile } = await build({
      stdin: { contents: `module.exports = { ${loaders.join(', ')} };`, resolveDir: process.cwd() },
      bundle: true,
      platform: 'node',
      target: 'node20',
      external: LEFT_OUT,
      write: false,
      metafile: true,
      // Names stay, because the packages' errors and stacks show them.
      minifyWhitespace: true,
      lineLimit: 200,
      legalComments: 'none',
      logLevel: 'error',
      plugins: [bridgeAddon],
    });
    const { text, contents } = outputFiles[0];
    // It is read as Latin-1, and esbuild escapes no character of a regular expression.
    if (!isAscii(contents)) throw new Error(`The ${group} bundle is not ASCII. Read it as UTF-8 in prebundle.ts.`);
    write(`dist/prebundles/${group}.cjs`, `// ${createHash('sha256').update(text).digest('hex')}\n${text}`);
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
