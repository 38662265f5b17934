/** How often a node is repeated: a number, or the node whose result reports it. */
export type PartsFrom = string | number;

/** Well within Temporal's limits on a payload and a history. */
export const MOST_PARTITIONS = 1000;

/** The parts to run. A node that is not repeated has one, which has no number. */
export function partsOf(
  partsFrom: PartsFrom | undefined,
  resultOf: (nodeId: string) => { readonly parts?: number } | undefined,
): (number | undefined)[] {
  if (partsFrom === undefined) return [undefined];
  const length = typeof partsFrom === 'number' ? partsFrom : (resultOf(partsFrom)?.parts ?? 0);
  return Array.from({ length }, (_, part) => part);
}
