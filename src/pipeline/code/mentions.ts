import type { AnyNode } from 'acorn';
import { fullAncestor } from 'acorn-walk';
import { namesIn } from './top-level.ts';

/** The language's own methods that change their object, or their first argument as `Object.assign` does. */
const MUTATOR =
  /^(push|pop|shift|unshift|splice|sort|reverse|fill|copyWithin|add|append|delete|clear|next|return|throw|set([A-Z].*)?|write.*|assign|define[A-Z].*|freeze|seal|preventExtensions)$/;
const FRESH = new Set(['ArrayExpression', 'ObjectExpression', 'ArrowFunctionExpression', 'FunctionExpression']);
const MAKES_ITERATOR = /^(keys|values|entries|matchAll)$/;

/** What a piece of code names and may change, with the bodies of its functions. */
export interface Mentions {
  readonly names: ReadonlySet<string>;
  readonly hasClass: boolean;
  /** It may change something that outlives the function that does so. */
  readonly writes: boolean;
  /** The variables through which it is seen to do that, with `this` for an object that has no name. */
  readonly written: ReadonlySet<string>;
}

/** The name of a property, unless it is computed at run time. */
export function keyName(key: AnyNode, isComputed: boolean): string | undefined {
  if (key.type === 'Literal') return String(key.value);
  return !isComputed && 'name' in key ? key.name : undefined;
}

function rootsOf(target: AnyNode): string[] {
  if (target.type === 'ThisExpression' || target.type === 'Super') return ['this'];
  if (target.type === 'CallExpression') return [...rootsOf(target.callee), ...target.arguments.flatMap(namesIn)];
  return target.type === 'MemberExpression' ? rootsOf(target.object) : namesIn(target);
}

/** The method that a node calls, unless it is one of `Object`'s own. */
function methodOf(node: AnyNode | null | undefined): string {
  if (node?.type !== 'CallExpression' || node.callee.type !== 'MemberExpression') return '';
  const { object, property, computed } = node.callee;
  return object.type === 'Identifier' && object.name === 'Object' ? '' : (keyName(property, computed) ?? '');
}

/** The generator or the iterator in a variable, which remembers where it stopped. */
function iteratorIn(node: AnyNode): string | undefined {
  if (node.type === 'YieldExpression') return 'this';
  const isKept = node.type === 'VariableDeclarator' && MAKES_ITERATOR.test(methodOf(node.init));
  return isKept && node.id.type === 'Identifier' ? node.id.name : undefined;
}

/** The variable or property that a node assigns to or deletes. */
function assignedBy(node: AnyNode): AnyNode | undefined {
  if (node.type === 'AssignmentExpression') return node.left;
  if (node.type === 'UpdateExpression') return node.argument;
  if (node.type === 'UnaryExpression' && node.operator === 'delete') return node.argument;
  const isLoop = node.type === 'ForInStatement' || node.type === 'ForOfStatement';
  return isLoop && node.left.type !== 'VariableDeclaration' ? node.left : undefined;
}

/** The object that a node may change through a method. */
function mutatedBy(node: AnyNode, parent: AnyNode | undefined): AnyNode | undefined {
  if (node.type !== 'MemberExpression') return undefined;
  const call = parent?.type === 'CallExpression' && parent.callee === node ? parent : undefined;
  const name = keyName(node.property, node.computed);
  // A regular expression remembers where it stopped.
  const mayMutate = name === undefined || name === 'test' || name === 'exec' ? call : MUTATOR.test(name);
  if (!mayMutate) return undefined;
  // A method that is only taken, as in `[].push.call(list, 1)`, may be applied to any object.
  if (!call) return node;
  const isStatic = node.object.type === 'Identifier' && ['Object', 'Reflect'].includes(node.object.name);
  return (isStatic && call.arguments[0]) || node.object;
}

function findMentions(root: AnyNode): Mentions {
  const [names, written] = [new Set<string>(), new Set<string>()];
  let [hasClass, writes] = [false, false];
  /** Each function's variables so far, and whether each surely holds an object that the call has made. */
  const locals = new Map<AnyNode | undefined, Map<string, boolean>>();
  fullAncestor(root, (node, _, ancestors) => {
    const parent = ancestors.at(-2);
    const owner = ancestors.findLast(({ type }) => type.includes('Function') || type === 'ClassBody');
    if (!locals.has(owner)) locals.set(owner, new Map());
    const own = locals.get(owner)!;
    if (node.type === 'Identifier') names.add(node.name);
    if (node.type === 'ClassBody') hasClass = true;
    if (owner && node.type === 'VariableDeclarator') {
      const isConstant = parent?.type === 'VariableDeclaration' && parent.kind === 'const';
      const isFresh = isConstant && node.id.type === 'Identifier' && FRESH.has(node.init?.type ?? '');
      if (node.id.type === 'Identifier') own.set(node.id.name, isFresh && own.get(node.id.name) !== false);
      else for (const name of namesIn(node.id)) if (own.has(name)) own.set(name, false);
    }
    for (const property of node.type === 'ObjectPattern' ? node.properties : []) {
      writes ||= property.type === 'Property' && MUTATOR.test(keyName(property.key, property.computed) ?? '');
    }
    const iterator = iteratorIn(node);
    if (iterator) written.add(iterator);
    writes ||= iterator !== undefined || node.type === 'ImportExpression';
    // `mapRows` makes a row for each call.
    const isFirstParam = owner && 'params' in owner && owner.params[0] === node;
    if (isFirstParam && node.type === 'Identifier' && methodOf(ancestors.at(-3)) === 'mapRows')
      own.set(node.name, true);

    const assigned = assignedBy(node);
    if (assigned?.type === 'Identifier' && own.has(assigned.name)) own.set(assigned.name, false);
    const object = assigned?.type === 'MemberExpression' ? assigned.object : mutatedBy(node, parent);
    const isLocal = object
      ? FRESH.has(object.type) || (object.type === 'Identifier' && own.get(object.name))
      : assigned?.type === 'Identifier' && own.has(assigned.name);
    const target = object ?? assigned;
    if (!target || isLocal) return;
    writes = true;
    for (const name of rootsOf(target)) written.add(name);
  });
  return { names, hasClass, writes, written };
}

const known = new WeakMap<AnyNode, Mentions>();

export function mentionsOf(node: AnyNode): Mentions {
  if (!known.has(node)) known.set(node, findMentions(node));
  return known.get(node)!;
}
