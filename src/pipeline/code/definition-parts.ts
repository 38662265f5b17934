import type { AnyNode, ArrayExpression, CallExpression } from 'acorn';
import { keyName, mentionsOf } from './mentions.ts';
import { hostCallee } from './reach.ts';
import type { TopLevel } from './top-level.ts';

/** An expression of the definition, and the paths whose values it gives, such as `features.2`. The root is ''. */
export interface Part {
  readonly node: AnyNode;
  readonly paths: readonly string[];
}

export function isBelow(path: string, parent: string): boolean {
  return path !== parent && (parent === '' || path.startsWith(`${parent}.`));
}

/** Follows a name to its value. Code that changes that value later is a load effect, which counts for every step. */
function resolve(top: TopLevel, node: AnyNode, seen: readonly AnyNode[] = []): AnyNode {
  const [only, other] = (node.type === 'Identifier' && top.declarations.get(node.name)) || [];
  let value: AnyNode | null | undefined;
  if (only?.type === 'VariableDeclarator' && only.id.type === 'Identifier' && !other) value = only.init;
  if (node.type === 'CallExpression' && hostCallee(top, node) === 'cairnml.definePipeline') value = node.arguments[0];
  return value && !seen.includes(value) ? resolve(top, value, [...seen, value]) : node;
}

function itemsOf(top: TopLevel, list: ArrayExpression): AnyNode[] {
  return list.elements.flatMap((item) => {
    const spread = item?.type === 'SpreadElement' ? resolve(top, item.argument) : undefined;
    return spread?.type === 'ArrayExpression' && spread.end <= list.start ? itemsOf(top, spread) : [item ?? list];
  });
}

/** For a call of the user's own function: the expression that it returns, and all else that goes into the call. */
function inlined(top: TopLevel, { callee, arguments: args }: CallExpression): [AnyNode, AnyNode[]] | undefined {
  const named = callee.type === 'Identifier' ? top.declarations.get(callee.name)?.at(-1) : undefined;
  const called = named?.type === 'FunctionDeclaration' ? named : resolve(top, callee);
  if (!('params' in called) || called.async || called.generator) return undefined;
  const { body, params } = called;
  const last = body.type === 'BlockStatement' ? body.body.at(-1) : undefined;
  const result = last ? last.type === 'ReturnStatement' && last.argument : body;
  // One part could otherwise change a local variable that another reads.
  if (!result || mentionsOf(result).writes) return undefined;
  return [result, [...params, ...args, ...(body.type === 'BlockStatement' ? body.body.slice(0, -1) : [])]];
}

/** Takes the definition's source apart down to the `wanted` paths, as far as it is written out as objects and lists. */
export function partsOf(top: TopLevel, wanted: readonly string[], written: AnyNode, path = ''): Part[] {
  const whole = [{ node: written, paths: [path] }];
  const below = wanted.filter((each) => isBelow(each, path));
  if (below.length === 0) return whole;
  const at = (key: string | number): string => (path ? `${path}.${key}` : String(key));
  const node = resolve(top, written);

  if (node.type === 'ObjectExpression') {
    return node.properties.flatMap((property) => {
      const isPlain = property.type === 'Property' && property.kind === 'init';
      const key = isPlain ? keyName(property.key, property.computed) : undefined;
      if (!isPlain || key === undefined || key === '__proto__') return [{ node: property, paths: [path] }];
      return partsOf(top, wanted, property.value, at(key));
    });
  }
  if (node.type === 'ArrayExpression') {
    const items = itemsOf(top, node);
    const slots = Array.from(new Set(below), (_, index) => at(index));
    // The items before the first spread and after the last have known places. The others share the rest.
    const isSpread = items.map(({ type }) => type === 'SpreadElement');
    const [first, last] = [isSpread.indexOf(true), isSpread.lastIndexOf(true)];
    const shift = slots.length - items.length;
    return items.map((item, index) => {
      if (first < 0 || index < first) return { node: item, paths: [at(index)] };
      return { node: item, paths: index > last ? [at(index + shift)] : slots.slice(first, last + shift + 1) };
    });
  }
  if (node.type === 'CallExpression' && hostCallee(top, node) === 'cairnml.evaluator') {
    if (node.arguments.some(({ type }) => type === 'SpreadElement')) return whole;
    return [node.callee, ...node.arguments].map((each, index) => ({
      node: each,
      paths: [at(index < 2 ? 'metrics' : 'options')],
    }));
  }
  const [result, rest = []] = (node.type === 'CallExpression' && inlined(top, node)) || [];
  if (!result) return whole;
  return [...rest.map((each) => ({ node: each, paths: [path] })), ...partsOf(top, wanted, result, path)];
}
