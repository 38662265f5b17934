import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { basename, dirname, extname, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { BuildFailure, Loader, Plugin } from 'esbuild';
import { UserError, unknownName } from '../../errors/user-error.ts';
import { PlanError } from '../problems.ts';
import { hostModuleNames, hostModuleSource } from './host-modules.ts';

/** A pipeline and all that it imports, as one ES module. */
export interface Bundle {
  readonly code: string;
  readonly sourceMap: string;
  /** The user's files that went into it, also those that only re-export and so are in no source map. Not stored. */
  readonly files?: readonly string[];
}

const hostModules: Plugin = {
  name: 'cairnml',
  setup(build) {
    build.onResolve({ filter: /^cairnml(\/|$)/ }, ({ path }) => {
      if (hostModuleNames().includes(path)) return { path, namespace: 'host' };
      return {
        errors: [{ text: `a pipeline cannot import ${unknownName('module', path, hostModuleNames()).message}` }],
      };
    });
    build.onLoad({ filter: /./, namespace: 'host' }, async ({ path }) => ({ contents: await hostModuleSource(path) }));
  },
};

/** Paths that the user's code works out from its own place must not point into the store. */
const originalLocations: Plugin = {
  name: 'original-locations',
  setup(build) {
    build.onLoad({ filter: /\.[cm]?[jt]s$/, namespace: 'file' }, async ({ path }) => {
      const source = /[\\/]node_modules[\\/]/.test(path) ? '' : await readFile(path, 'utf8');
      if (!/import\.meta|__dirname|__filename/.test(source)) return undefined;
      const { transform } = await import('esbuild');
      const [url, filename, folder] = [pathToFileURL(path).href, path, dirname(path)].map((text) =>
        JSON.stringify(text),
      );
      const define = {
        'import.meta.url': url!,
        'import.meta.filename': filename!,
        'import.meta.dirname': folder!,
        __filename: filename!,
        __dirname: folder!,
      };
      const loader = extname(path).slice(-2) as Loader;
      const { code, map } = await transform(source, { loader, define, sourcemap: 'external', sourcefile: path });
      // A map's sources are URLs, but esbuild writes the path there as it is.
      const inline = Buffer.from(JSON.stringify({ ...JSON.parse(map), sources: [pathToFileURL(path).href] }));
      return { contents: `${code}//# sourceMappingURL=data:application/json;base64,${inline.toString('base64')}` };
    });
  },
};

/** `source` is a module to stand in for a file that is no code. */
export async function bundlePipeline(file: string, source?: string): Promise<Bundle> {
  if (!existsSync(file))
    throw new UserError(
      `${file} does not exist. Name the pipeline's file, as in cairnml run my.ts, or make a project with cairnml init.`,
    );
  const { build } = await import('esbuild');
  try {
    const { outputFiles, metafile } = await build({
      ...(source === undefined
        ? // Without its folder, in which esbuild would take a `*` for a pattern.
          { entryPoints: [`./${basename(file)}`] }
        : { stdin: { contents: source, resolveDir: dirname(file), sourcefile: basename(file) } }),
      absWorkingDir: dirname(file),
      outfile: 'bundle.mjs',
      write: false,
      metafile: true,
      bundle: true,
      format: 'esm',
      platform: 'node',
      target: 'node20',
      charset: 'utf8',
      sourcemap: 'external',
      sourcesContent: false,
      logLevel: 'silent',
      // CommonJS dependencies call `require` for Node's own modules.
      banner: {
        js: `import { createRequire as __cairnmlRequire } from 'node:module'; var require = __cairnmlRequire(import.meta.url);`,
      },
      plugins: [hostModules, originalLocations],
    });
    const textOf = (ending: string): string => outputFiles.find(({ path }) => path.endsWith(ending))!.text;
    const files = Object.keys(metafile.inputs)
      .filter((input) => !/node_modules|^host:/.test(input))
      .map((input) => resolve(dirname(file), input));
    return { code: textOf('.mjs'), sourceMap: textOf('.map'), files };
  } catch (error) {
    const { errors } = error as Partial<BuildFailure>;
    if (!errors) throw error;
    throw new PlanError(
      errors.map(({ text, location, notes }) => {
        const hint = notes.find((note) => note.text.startsWith('Did you mean'))?.text ?? '';
        return `${location ? `${location.file}:${location.line}: ` : ''}${text.replace('"host:', '"')}. ${hint}`.trim();
      }),
    );
  }
}
