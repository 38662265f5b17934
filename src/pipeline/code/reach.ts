import type { AnyNode } from 'acorn';
import { mentionsOf } from './mentions.ts';
import type { TopLevel } from './top-level.ts';

/** These nodes, and every declaration that they name, directly or not. */
export function reachOf({ declarations }: TopLevel, roots: Iterable<AnyNode>): AnyNode[] {
  const reached = new Set(roots);
  for (const node of reached) {
    for (const name of mentionsOf(node).names) for (const next of declarations.get(name) ?? []) reached.add(next);
  }
  return [...reached];
}

export function namesOf(nodes: readonly AnyNode[]): string[] {
  return [...new Set(nodes.flatMap((node) => [...mentionsOf(node).names]))];
}

/** What these nodes take from cairnml, such as `cairnml/ml.Pipeline`. */
export function hostExportsOf({ hostNames }: TopLevel, nodes: readonly AnyNode[]): string[] {
  return namesOf(nodes).flatMap((name) => hostNames.get(name) ?? []);
}

/** The export of cairnml that a node calls directly. */
export function hostCallee({ hostNames }: TopLevel, node: AnyNode): string | undefined {
  return 'callee' in node && node.callee.type === 'Identifier' ? hostNames.get(node.callee.name) : undefined;
}
