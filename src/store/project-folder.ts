import { existsSync } from 'node:fs';
import { dirname, isAbsolute, join, relative, resolve, sep } from 'node:path';
import { pathToFileURL } from 'node:url';

// A record that holds paths also says where the project was when it was written. Whoever reads it gets those paths as
// they are now, so a project can be moved, and a copy never works in the original's folder.

/** The fields of plans, publications, results and bundles that depend on where the project is. */
interface Located {
  readonly projectDir?: string;
  readonly outputDir?: string;
  readonly outputRoot?: string;
  readonly config?: { readonly engine: { readonly store: string } };
  /** In a bundle its text, and elsewhere the object that holds the bundle. */
  readonly code?: string;
  readonly sourceMap?: string;
}

export function isWithin(folder: string, path: string): boolean {
  const way = relative(folder, path);
  return way.split(sep)[0] !== '..' && !isAbsolute(way);
}

/** A bundle has the paths of the user's files in place of `import.meta.url`, `__dirname` and their like. */
export function moveCode(code: string, from: string, to: string): string {
  if (from === to || from === dirname(from)) return code;
  const spellings = (folder: string): string[] => [JSON.stringify(folder).slice(0, -1), `"${pathToFileURL(folder)}`];
  return spellings(from).reduce(
    (text, old, index) =>
      text.replaceAll(old, (_, at: number) => (/["/\\]/.test(text[at + old.length]!) ? spellings(to)[index]! : old)),
    code,
  );
}

function moveOutputDir({ outputRoot }: Located, outputDir: string, from: string, to: string): string {
  const moved = resolve(to, relative(from, outputDir));
  // A plan without `outputRoot` does not say whether a folder outside the project was named relative to it.
  const isRelative = outputRoot === undefined ? existsSync(moved) : !isAbsolute(outputRoot);
  return isRelative || isWithin(from, outputDir) ? moved : outputDir;
}

/** Where the project is that a store was opened for. */
export class ProjectFolder {
  #path: string | undefined;
  readonly #store: string;
  /** By object, where the project was for bundles that do not say so themselves. */
  readonly #bundledIn = new Map<string, string>();

  /** A worker gives no `path`. The first plan or publication that it reads then tells. */
  constructor(store: string, path?: string) {
    this.#store = store;
    this.#path = path;
  }

  get path(): string | undefined {
    return this.#path;
  }

  /** A store within the project has moved with it. */
  #around(given: string): string | undefined {
    const folder = resolve(this.#store, relative(join(sep, given), sep));
    return !isAbsolute(given) && isWithin('.', given) && resolve(folder, given) === this.#store ? folder : undefined;
  }

  /** A record, or the object `hash`, with its paths as they are now. */
  place<T>(stored: T, hash = ''): T {
    const record = (stored ?? {}) as Located;
    const { projectDir: from = this.#bundledIn.get(hash), outputDir, config, code, sourceMap } = record;
    if (typeof from !== 'string') return stored;
    if (config && code) {
      this.#path ??= this.#around(config.engine.store) ?? from;
      this.#bundledIn.set(code, from);
    }
    const to = this.#path ?? from;
    if (to === from) return stored;
    if (code && sourceMap !== undefined) return { sourceMap, code: moveCode(code, from, to) } as T;
    // A result's paths follow those of its plan.
    if (!config) return stored;
    return { ...stored, projectDir: to, ...(outputDir && { outputDir: moveOutputDir(record, outputDir, from, to) }) };
  }
}
