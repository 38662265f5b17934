import type { AnyNode, Class } from 'acorn';
import { mentionsOf } from './mentions.ts';
import { hostCallee, hostExportsOf, namesOf, reachOf } from './reach.ts';
import type { TopLevel } from './top-level.ts';

/** The globals that change nothing but through an assignment or a method that `mentionsOf` knows. */
const HARMLESS =
  /^(Array|BigInt|Boolean|Date|Infinity|Intl|JSON|Map|Math|NaN|Number|Object|Promise|RegExp|Set|String|Symbol|URL|WeakMap|(Type|Range)?Error|(Float|Int|Uint)\d+Array|arguments|console|is(NaN|Finite)|parse(Int|Float)|structuredClone|undefined)$/;
const INERT = /^(Literal|Identifier|ThisExpression|EmptyStatement|Function\w+|ArrowFunctionExpression)$/;
const REGISTERS = /^cairnml\/ml\.(define|register)/;

/** The code that runs when a bundle loads, and that a step may feel without naming it. */
export interface LoadEffects {
  /** It may change any object, so every step depends on it. */
  readonly changes: readonly AnyNode[];
  /** It only registers the user's own ML stages. */
  readonly registrations: readonly AnyNode[];
}

function runByClass(top: TopLevel, { superClass, body }: Class): AnyNode[] {
  const members = body.body.flatMap((member): AnyNode[] => {
    if (member.type === 'StaticBlock') return member.body;
    return [...(member.computed ? [member] : []), ...(member.static && member.value ? [member.value] : [])];
  });
  return [...(superClass ? [superClass] : []), ...members].flatMap((node) => runBy(top, node));
}

function isRegistration(top: TopLevel, node: AnyNode): boolean {
  if (node.type !== 'ClassDeclaration' && node.type !== 'ClassExpression')
    return REGISTERS.test(hostCallee(top, node) ?? '');
  return runByClass(top, node).every((inner) => isRegistration(top, inner));
}

/** The parts of a node that run code when it is evaluated. cairnml's own functions only keep their arguments. */
function runBy(top: TopLevel, node: AnyNode | null | undefined): AnyNode[] {
  const all = (nodes: readonly (AnyNode | null)[]): AnyNode[] => nodes.flatMap((inner) => runBy(top, inner));
  if (!node || INERT.test(node.type)) return [];
  switch (node.type) {
    case 'ImportDeclaration':
      return node.specifiers.length > 0 ? [] : [node];
    case 'ExpressionStatement':
      // A call whose result is dropped is there for its effects, even if `mentionsOf` does not know the method.
      return hostCallee(top, node.expression) || INERT.test(node.expression.type)
        ? runBy(top, node.expression)
        : [node];
    case 'VariableDeclarator':
      return node.id.type === 'Identifier' ? runBy(top, node.init) : [node];
    case 'ArrayExpression':
      return all(node.elements);
    case 'ObjectExpression':
      return all(node.properties);
    case 'Property':
      return node.computed || node.kind !== 'init' ? [node] : runBy(top, node.value);
    case 'SpreadElement':
      return isPlainList(top, node.argument) ? [] : [node];
    case 'ClassDeclaration':
    case 'ClassExpression':
      // Whole, because its static parts reach the rest through `this`.
      return runByClass(top, node).length > 0 ? [node] : [];
    case 'CallExpression':
    case 'NewExpression':
      if (!hostCallee(top, node)) return [node];
      return [...(isRegistration(top, node) ? [node] : []), ...all(node.arguments)];
    default:
      return [node];
  }
}

function isPlainList(top: TopLevel, node: AnyNode): boolean {
  const [declaration] = (node.type === 'Identifier' && top.declarations.get(node.name)) || [];
  return declaration?.type === 'VariableDeclarator' && declaration.init?.type === 'ArrayExpression';
}

/** Decided from all the code that the node could come to run, so that no callback or getter is overlooked. */
function mayChangeAnything(top: TopLevel, node: AnyNode): boolean {
  // A loop or a condition at the top level is there for its effects, and may declare variables too.
  if (node.type.endsWith('Statement') || /^(Import|Export)/.test(node.type)) return true;
  const reached = reachOf(top, [node]);
  return (
    reached.some((each) => mentionsOf(each).writes) ||
    namesOf(reached).some((name) => !top.ownNames.has(name) && !HARMLESS.test(name))
  );
}

export function loadEffectsOf(top: TopLevel): LoadEffects {
  const running = top.nodes.flatMap((node) => runBy(top, node));
  const registers = (node: AnyNode): boolean =>
    hostExportsOf(top, reachOf(top, [node])).some((name) => REGISTERS.test(name));
  return {
    changes: running.filter((node) => !isRegistration(top, node) && mayChangeAnything(top, node)),
    registrations: running.filter(registers),
  };
}

/** Whether code could meet one of the user's stages under its registered name, by making or by loading one. */
export function meetsOwnStages(top: TopLevel, reached: readonly AnyNode[]): boolean {
  const fromMl = hostExportsOf(top, reached).filter((name) => name.startsWith('cairnml/ml.'));
  return (
    fromMl.some((name) => REGISTERS.test(name) || /load|decode/i.test(name)) ||
    (fromMl.length > 0 && reached.some((node) => mentionsOf(node).hasClass))
  );
}
