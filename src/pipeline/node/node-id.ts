// How a node's id is written: `kind:detail`, and `[number]` for one part of a repeated node. Workflows import this.

/** A node's id. Its type names the metadata that the node gives, so that whoever reads that needs no cast. */
export type NodeId<Metadata = unknown> = string & { readonly metadata?: Metadata };

/** How often a node is repeated: a number, or the node whose result reports it. */
export type PartsFrom = string | number;

export function nodeId<Metadata>(kind: string, detail: string): NodeId<Metadata> {
  return `${kind}:${detail}`;
}

/** Names one part of a node that is repeated, such as a fold. */
export function partId(id: string, part: number | undefined): string {
  return part === undefined ? id : `${id}[${part}]`;
}

export function splitPartId(id: string): { readonly node: string; readonly part?: number } {
  const [, node, part] = /^(.*)\[(\d+)\]$/s.exec(id) ?? [];
  return node === undefined ? { node: id } : { node, part: Number(part) };
}

/** For showing a stored plan, which holds the ids alone. */
export function splitNodeId(id: string): { readonly kind: string; readonly detail: string } {
  return { kind: id.slice(0, Math.max(0, id.indexOf(':'))) || id, detail: id.slice(id.indexOf(':') + 1) };
}

/** The parts to run. A node that is not repeated has one, which has no number. */
export function partsOf(
  partsFrom: PartsFrom | undefined,
  resultOf: (nodeId: string) => { readonly parts?: number } | undefined,
): (number | undefined)[] {
  if (partsFrom === undefined) return [undefined];
  const length = typeof partsFrom === 'number' ? partsFrom : (resultOf(partsFrom)?.parts ?? 0);
  return Array.from({ length }, (_, part) => part);
}

/** Groups the records of nodes and their parts by node, in the order of the parts. */
export function byNode<T extends { readonly id: string }>(
  nodes: readonly { readonly id: string }[],
  records: Iterable<T>,
): Map<string, T[]> {
  const groups = new Map(nodes.map(({ id }): [string, T[]] => [id, []]));
  for (const record of records) (groups.get(record.id) ?? groups.get(splitPartId(record.id).node))?.push(record);
  const partOf = ({ id }: T): number => splitPartId(id).part ?? -1;
  for (const group of groups.values()) group.sort((a, b) => partOf(a) - partOf(b));
  return groups;
}
