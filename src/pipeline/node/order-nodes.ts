import { UserError } from '../../errors/user-error.ts';
import type { Problem } from '../problems.ts';
import type { Node } from './node.ts';

export function waitsFor({ needs, after = [], partsFrom, paramsFrom }: Node): string[] {
  return [...new Set([...needs, ...after, partsFrom, paramsFrom])].filter((id) => typeof id === 'string');
}

/** The roots and all that they wait for, each after its inputs, with a problem for each cycle. */
export function orderNodes(
  all: ReadonlyMap<string, Node>,
  roots: readonly string[],
): { nodes: Node[]; problems: Problem[] } {
  const ordered = new Set<Node>();
  const problems: Problem[] = [];
  function visit(id: string, trail: readonly Node[]): void {
    const node = all.get(id);
    if (!node || ordered.has(node)) return;
    if (trail.includes(node)) {
      const circle = [...trail.slice(trail.indexOf(node)), node].map(({ step }) => step.title).join(' reads ');
      const error = new UserError(`the steps form a cycle: ${circle}. Give an output another name, or drop an input.`);
      problems.push({ step: node.step, error });
      return;
    }
    for (const input of waitsFor(node)) visit(input, [...trail, node]);
    ordered.add(node);
  }
  for (const root of roots) visit(root, []);
  return { nodes: [...ordered], problems };
}
