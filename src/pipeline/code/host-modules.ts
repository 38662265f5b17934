/**
 * The entry points that a pipeline may import. They are left out of its bundle and supplied by the process that runs
 * it, so that the user's tables and stages are this process's own classes.
 */
const LOADERS: Readonly<Record<string, () => Promise<object>>> = {
  cairnml: () => import('../../index.ts'),
  'cairnml/ml': () => import('../../ml/index.ts'),
  // biome-ignore lint/style/noRestrictedImports: it is only handed on to the user's code, which stands above all layers
  'cairnml/recipes': () => import('../../recipes/index.ts'),
  'cairnml/tuning': () => import('../../tuning/index.ts'),
};

export const HOST_MODULE_NAMES: readonly string[] = Object.keys(LOADERS);
const LOADER_KEY = 'cairnml.loadHostModule';

/** The source of a module that stands in for an entry point, with the same exports. */
export async function hostModuleSource(name: string): Promise<string> {
  const exports = Object.keys(await LOADERS[name]!()).map(
    (key) => `export const ${key} = /* @__PURE__ */ Reflect.get(host, '${key}');`,
  );
  return [`const host = await globalThis[Symbol.for('${LOADER_KEY}')]('${name}');`, ...exports].join('\n');
}

export function provideHostModules(): void {
  Reflect.set(globalThis, Symbol.for(LOADER_KEY), (name: string) => LOADERS[name]!());
}
