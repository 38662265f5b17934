/** Names one part of a node that is repeated, such as a fold. */
export function partId(nodeId: string, part: number | undefined): string {
  return part === undefined ? nodeId : `${nodeId}[${part}]`;
}

export function nodeIdOf(id: string): string {
  return id.replace(/\[\d+\]$/, '');
}
