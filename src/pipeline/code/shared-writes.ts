import type { AnyNode } from 'acorn';
import { mentionsOf } from './mentions.ts';
import { namesOf, reachOf } from './reach.ts';
import type { TopLevel } from './top-level.ts';

const STATELESS = /^(TemplateLiteral|UnaryExpression|BinaryExpression|Function\w+|ArrowFunctionExpression)$/;

function holdsState(top: TopLevel, node: AnyNode | null | undefined): boolean {
  switch (node?.type) {
    case undefined:
      return false;
    case 'VariableDeclarator':
      return node.id.type !== 'Identifier' || holdsState(top, node.init);
    case 'Literal':
      return 'regex' in node;
    case 'TaggedTemplateExpression':
      return !(node.tag.type === 'Identifier' && top.hostNames.has(node.tag.name));
    case 'ClassDeclaration':
    case 'ClassExpression':
      return node.body.body.some((member) => member.type === 'StaticBlock' || member.static);
    default:
      return !STATELESS.test(node!.type);
  }
}

function writtenBy(nodes: readonly AnyNode[]): string[] {
  return nodes.flatMap((node) => [...mentionsOf(node).written]);
}

/** The top-level variables that this code may change, or whose objects it may change. */
export function sharedWritesOf(top: TopLevel, roots: readonly AnyNode[]): string[] {
  const reached = reachOf(top, roots);
  const declarations = writtenBy(reached).map((name) => top.declarations.get(name));
  // `this`, a parameter or a local variable may stand for any object in reach. A top-level one may be an alias too.
  const exposed = declarations.includes(undefined) ? reached : reachOf(top, declarations.flat() as AnyNode[]);
  const assigned = new Set(writtenBy([...top.nodes, ...roots]));
  return namesOf(exposed).filter((name) =>
    top.declarations.get(name)?.some((node) => assigned.has(name) || holdsState(top, node)),
  );
}
