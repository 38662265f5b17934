import { checkValue, refuseUnknown, showValue } from '../../errors/options.ts';
import { UserError } from '../../errors/user-error.ts';
import { describeValue } from '../../table/literal.ts';
import { isPlainObject } from '../../values/json.ts';
import type { ParamDeclaration, ParamSpecs } from './param.ts';

/** A stage must not change when its caller later changes a list that it passed. */
function frozenCopy(value: unknown): unknown {
  if (Array.isArray(value)) return Object.freeze(value.map(frozenCopy));
  if (!isPlainObject(value)) return value;
  return Object.freeze(Object.fromEntries(Object.entries(value).map(([key, item]) => [key, frozenCopy(item)])));
}

function resolveParam(name: string, declaration: ParamDeclaration, value: unknown): unknown {
  // An empty value in YAML is null.
  const isAbsent = (value === undefined || value === null) && !declaration.accepts(value);
  if (!isAbsent) return checkValue(name, declaration, value);
  if (declaration.isOptional) return declaration.defaultValue;
  throw new UserError(`${name} is required. Give ${declaration.expected}. ${declaration.description}`);
}

/** Checks the given params and fills in the defaults. */
export function resolveParams(specs: ParamSpecs, given: unknown): Readonly<Record<string, unknown>> {
  if (!isPlainObject(given)) throw new UserError(`the params must be an object, not ${describeValue(given)}.`);
  refuseUnknown(given, Object.keys(specs), 'param');
  // A pipeline's params refuse the read of a name that they lack.
  const entries = Object.entries(specs).map(([name, { declaration }]) => [
    name,
    frozenCopy(resolveParam(name, declaration, name in given ? given[name] : undefined)),
  ]);
  return Object.freeze(Object.fromEntries(entries));
}

export function explainParams(specs: ParamSpecs, values: Readonly<Record<string, unknown>>): string {
  const lines = Object.entries(specs).map(([name, { declaration }]) => {
    const { description, expected, defaultValue, isOptional } = declaration;
    const value = showValue(values[name]);
    const unset = isOptional ? 'optional' : 'required';
    const notes = [expected, defaultValue === undefined ? unset : `default: ${showValue(defaultValue)}`];
    if (value !== showValue(defaultValue)) notes.push(`current: ${value}`);
    return `${name}: ${description} (${notes.join('; ')})`;
  });
  return lines.join('\n');
}
