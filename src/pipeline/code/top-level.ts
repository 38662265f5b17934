import { type AnyNode, type Comment, parse } from 'acorn';
import { full } from 'acorn-walk';
import { digest } from '../../values/digest.ts';

/** A bundle's top level. esbuild renames every inner variable that would hide an outer one, so a name is enough. */
export interface TopLevel {
  /** The user's own declarations and other statements, in order. */
  readonly nodes: readonly AnyNode[];
  readonly declarations: ReadonlyMap<string, readonly AnyNode[]>;
  /** What each name that comes from cairnml stands for, such as `cairnml/ml.Pipeline`. */
  readonly hostNames: ReadonlyMap<string, string>;
  /** The names that come from packages and from Node's modules. */
  readonly foreignNames: ReadonlySet<string>;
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

export function parseTopLevel(code: string): TopLevel {
  const comments: Comment[] = [];
  const { body } = parse(code, { ecmaVersion: 'latest', sourceType: 'module', onComment: comments });
  const nodes: AnyNode[] = [];
  const declarations = new Map<string, AnyNode[]>();
  const hostNames = new Map<string, string>();
  const foreignNames = new Set<string>();
  const packages: string[] = [];
  let defaultExport: AnyNode | undefined;
  let module = '';
  let next = 0;
  for (const [index, statement] of body.entries()) {
    // esbuild starts each module with a comment that names it.
    for (; next < comments.length && comments[next]!.end <= statement.start; next++) {
      const { type, start, value } = comments[next]!;
      if (type === 'Line' && start >= (body[index - 1]?.end ?? 0)) module = value.trim();
    }
    if (statement.type === 'ExportNamedDeclaration' && !statement.declaration) {
      const isDefault = ({ exported }: { exported: AnyNode }): boolean => namesIn(exported)[0] === 'default';
      defaultExport ??= statement.specifiers.find(isDefault)?.local;
      continue;
    }
    const isPackage = /(^|\/)node_modules\//.test(module);
    if (isPackage) packages.push(code.slice(statement.start, statement.end));
    for (const node of statement.type === 'VariableDeclaration' ? statement.declarations : [statement]) {
      const names = namesDeclaredBy(node);
      if (isPackage || node.type === 'ImportDeclaration') for (const name of names) foreignNames.add(name);
      const fromHost = module.startsWith('host:') && node.type === 'VariableDeclarator' ? node.init : undefined;
      const key = fromHost?.type === 'CallExpression' ? fromHost.arguments[1] : undefined;
      if (key?.type === 'Literal') hostNames.set(names[0]!, `${module.slice('host:'.length)}.${key.value}`);
      if (isPackage || key || fromHost?.type === 'AwaitExpression') continue;
      nodes.push(node);
      for (const name of names) declarations.set(name, [...(declarations.get(name) ?? []), node]);
    }
  }
  return { nodes, declarations, hostNames, foreignNames, packages: digest(packages), defaultExport };
}
