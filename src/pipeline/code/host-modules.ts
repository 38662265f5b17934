// The entry points that a pipeline may import are left out of its bundle. The process that runs it supplies them, so
// that the user's tables and stages are this process's own classes.

let loaders: Readonly<Record<string, () => Promise<object>>> = {};
const LOADER_KEY = 'cairnml.loadHostModule';

export function setHostModules(modules: typeof loaders): void {
  loaders = modules;
}

export function hostModuleNames(): string[] {
  return Object.keys(loaders);
}

/** The source of a module that stands in for an entry point, with the same exports. */
export async function hostModuleSource(name: string): Promise<string> {
  const exports = Object.keys(await loaders[name]!()).map(
    (key) => `export const ${key} = /* @__PURE__ */ Reflect.get(host, '${key}');`,
  );
  return [`const host = await globalThis[Symbol.for('${LOADER_KEY}')]('${name}');`, ...exports].join('\n');
}

export function provideHostModules(): void {
  Reflect.set(globalThis, Symbol.for(LOADER_KEY), (name: string) => loaders[name]!());
}
