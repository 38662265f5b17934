import { type AnyNode, type Identifier, parse } from 'acorn';
import { full, type SimpleVisitors, simple } from 'acorn-walk';
import { digest } from '../../values/digest.ts';

/** esbuild starts each module with a comment that names it. Its only other comments there are annotations. */
const MODULE_START = /^(?=\/\/ (?!@__)(?:\S+|\S.*\.\w+)$)/m;
const PACKAGE = /^\/\/ (.*\/)?node_modules\//;

/** A bundle's top level. esbuild renames every inner variable that would hide an outer one, so a name is enough. */
export interface TopLevel {
  /** The user's own declarations and other statements, in order. */
  readonly nodes: readonly AnyNode[];
  readonly declarations: ReadonlyMap<string, readonly AnyNode[]>;
  /** What each name that comes from cairnml stands for, such as `cairnml/ml.Pipeline`. */
  readonly hostNames: ReadonlyMap<string, string>;
  /** Every variable that the user's code declares, at any depth. Other names are globals, imports or a package's. */
  readonly ownNames: ReadonlySet<string>;
  /** A hash of all bundled packages, which are not looked into. */
  readonly packages: string;
  readonly defaultExport?: AnyNode;
}

export function namesIn(node: AnyNode): string[] {
  const names: string[] = [];
  full(node, (inner) => inner.type === 'Identifier' && names.push(inner.name));
  return names;
}

function namesDeclaredBy(node: AnyNode): string[] {
  if (node.type === 'ImportDeclaration') return node.specifiers.map(({ local }) => local.name);
  const declares = ['VariableDeclarator', 'FunctionDeclaration', 'ClassDeclaration'].includes(node.type);
  return declares && 'id' in node && node.id ? namesIn(node.id) : [];
}

export function parseTopLevel(bundle: string): TopLevel {
  // Packages are left unparsed, because one as large as zod would add most of a second to every edit.
  const modules = bundle.split(MODULE_START);
  const own = modules.filter((text) => !PACKAGE.test(text));
  const program = parse(own.join(''), { ecmaVersion: 'latest', sourceType: 'module' });
  const nodes: AnyNode[] = [];
  const declarations = new Map<string, AnyNode[]>();
  const hostNames = new Map<string, string>();
  let defaultExport: AnyNode | undefined;
  let [index, end] = [0, own[0]!.length];
  for (const statement of program.body) {
    while (statement.start >= end) end += own[++index]!.length;
    const host = /^\/\/ host:(\S+)/.exec(own[index]!)?.[1];
    if (statement.type === 'ExportNamedDeclaration' && !statement.declaration) {
      const isDefault = ({ exported }: { exported: AnyNode }): boolean => namesIn(exported)[0] === 'default';
      defaultExport ??= statement.specifiers.find(isDefault)?.local;
      continue;
    }
    for (const node of statement.type === 'VariableDeclaration' ? statement.declarations : [statement]) {
      const names = namesDeclaredBy(node);
      const fromHost = host && node.type === 'VariableDeclarator' ? node.init : undefined;
      const key = fromHost?.type === 'CallExpression' ? fromHost.arguments[1] : undefined;
      if (key?.type === 'Literal') hostNames.set(names[0]!, `${host}.${key.value}`);
      if (key || fromHost?.type === 'AwaitExpression') continue;
      nodes.push(node);
      for (const name of names) declarations.set(name, [...(declarations.get(name) ?? []), node]);
    }
  }
  const ownNames = new Set<string>();
  // The walker's types leave out its name for an identifier that is bound.
  simple(program, { VariablePattern: ({ name }: Identifier) => ownNames.add(name) } as SimpleVisitors<unknown>);
  const packages = digest(modules.filter((text) => PACKAGE.test(text)));
  return { nodes, declarations, hostNames, ownNames, packages, defaultExport };
}
