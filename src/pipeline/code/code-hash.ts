import type { AnyNode } from 'acorn';
import { digest } from '../../values/digest.ts';
import { isBelow, type Part, partsOf } from './definition-parts.ts';
import { loadEffectsOf, meetsOwnStages } from './load-effects.ts';
import { namesOf, reachOf } from './reach.ts';
import { sharedWritesOf } from './shared-writes.ts';
import { parseTopLevel, type TopLevel } from './top-level.ts';

/** Which parts of a definition count for which step. A part that is not listed counts for all. */
export interface CodeOwners {
  /** By step title, paths such as `features.2`. Of two paths that hold a part, the longer one owns it. */
  readonly steps: Readonly<Record<string, readonly string[]>>;
  /** Parts that count for no step. */
  readonly unowned: readonly string[];
}

const nodeHashes = new WeakMap<AnyNode, string>();

/** Of the syntax tree, so that comments and layout do not count. */
function hashOf(node: AnyNode): string {
  const withoutPlaces = (key: string, value: unknown): unknown => {
    if (key === 'start' || key === 'end') return undefined;
    return typeof value === 'bigint' ? String(value) : value;
  };
  if (!nodeHashes.has(node)) nodeHashes.set(node, digest(JSON.stringify(node, withoutPlaces)));
  return nodeHashes.get(node)!;
}

function partsByStep(top: TopLevel, root: AnyNode, { steps, unowned }: CodeOwners): [string, Part[]][] {
  const listed = [...new Set([...Object.values(steps).flat(), ...unowned])].sort((a, b) => a.length - b.length);
  const ownersOf = (path: string): string[] => [
    ...listed.filter((each) => each === path || isBelow(path, each)).slice(-1),
    ...listed.filter((each) => isBelow(each, path)),
  ];
  const parts = partsOf(top, listed, root).map((part) => ({
    ...part,
    owners: part.paths.flatMap(ownersOf),
  }));
  return Object.entries(steps).map(([title, paths]) => [
    title,
    parts.filter(
      ({ paths: [path], owners }) =>
        path === '' || (path !== undefined && owners.length === 0) || owners.some((owner) => paths.includes(owner)),
    ),
  ]);
}

function hashSteps(top: TopLevel, root: AnyNode, owners: CodeOwners): Record<string, string> {
  const { changes, registrations } = loadEffectsOf(top);
  const steps = partsByStep(top, root, owners).map(([title, parts]) => {
    const roots = parts.map(({ node }) => node);
    const reached = reachOf(top, roots);
    const names = new Set(namesOf(reached));
    return { title, parts, reached, names, written: sharedWritesOf(top, roots) };
  });
  const hashes = steps.map((step) => {
    // A step that changes a variable of the module may change the result of another that reads it.
    const linked = new Set([step]);
    for (const { names } of linked) {
      for (const other of steps) if (other.written.some((name) => names.has(name))) linked.add(other);
    }
    const own = [...linked].flatMap(({ reached }) => reached);
    const all = reachOf(top, [...own, ...changes, ...(meetsOwnStages(top, own) ? registrations : [])]);
    const hash = digest([
      top.packages,
      // Without the places in lists, so that a new step leaves those after it alone.
      step.parts.map(({ node, paths }) => [paths[0]!.replace(/\.\d+$/, ''), hashOf(node)]),
      all.sort((a, b) => a.start - b.start).map(hashOf),
      Object.fromEntries(namesOf(all).map((name) => [name, top.hostNames.get(name)])),
    ]);
    return [step.title, hash];
  });
  return Object.fromEntries(hashes);
}

/**
 * For each step, a hash of all the code that it can reach: its part of the definition, every declaration that this
 * names, and whatever may have effects when the bundle loads. When in doubt, code stays in, which costs a rerun but
 * never gives a stale result.
 */
export function hashCodeBySteps(code: string, owners: CodeOwners): Record<string, string> {
  try {
    const top = parseTopLevel(code);
    if (top.defaultExport && !namesOf(top.nodes).includes('eval')) return hashSteps(top, top.defaultExport, owners);
  } catch (error) {
    // Node may know syntax that the parser does not, and a very long expression overflows the stack.
    if (!(error instanceof SyntaxError || error instanceof RangeError)) throw error;
  }
  return Object.fromEntries(Object.keys(owners.steps).map((title) => [title, digest(code)]));
}
