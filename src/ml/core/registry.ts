import { UserError, unknownName } from '../../errors/user-error.ts';
import type { ParamSpecs } from './param.ts';

export type StageClass = new (...args: never[]) => object;

export interface StageDefinition {
  readonly name: string;
  readonly specs: ParamSpecs;
  readonly isBuiltIn: boolean;
  readonly stageClass: StageClass;
}

const definitions = new WeakMap<object, StageDefinition>();
// Two maps, so that a built-in stage of a later version never takes the name of a user's saved stage.
const builtIn = new Map<string, StageDefinition>();
let custom = new Map<string, StageDefinition>();

function register(definition: StageDefinition): void {
  definitions.set(definition.stageClass, definition);
  (definition.isBuiltIn ? builtIn : custom).set(definition.name, definition);
}

/**
 * Gives a class its params, and the name under which it is saved and loaded. A later registration of the name replaces
 * the earlier.
 *
 * @example static { registerStage(Clipper, 'Clipper', params); }
 */
export function registerStage(stageClass: StageClass, name: string, specs: ParamSpecs): void {
  register({ name, specs, stageClass, isBuiltIn: false });
}

/** Like {@link registerStage}, for cairnml's own stages, whose params and state say all that they do. */
export function registerBuiltIn(stageClass: StageClass, name: string, specs: ParamSpecs): void {
  register({ name, specs, stageClass, isBuiltIn: true });
}

/** The definition of an object's class, or of the nearest class that it extends. */
export function definitionOf(value: object): StageDefinition | undefined {
  for (let owner: object | null = value.constructor; owner; owner = Object.getPrototypeOf(owner)) {
    if (definitions.has(owner)) return definitions.get(owner);
  }
  return undefined;
}

export function findDefinition(name: string, isBuiltIn: boolean): StageDefinition {
  const found = (isBuiltIn ? builtIn : custom).get(name);
  if (found) return found;
  if (isBuiltIn) throw unknownName('stage', name, builtIn.keys());
  throw new UserError(`the model holds your own stage "${name}". Import the module that defines it before loading.`);
}

export function builtInDefinitions(): StageDefinition[] {
  return [...builtIn.values()];
}

/** One version of a user's stages, by name. */
export type OwnStages = ReadonlyMap<string, StageDefinition>;

/** The stages that `load` registers, kept apart from those that this process has under the same names. */
export async function stagesRegisteredBy(load: () => Promise<unknown>): Promise<OwnStages> {
  const before = new Map(custom);
  try {
    await load();
    return custom;
  } finally {
    custom = before;
  }
}

/** Runs `decode` with these stages in place of this process's. */
export function withStages<T>(stages: OwnStages, decode: () => T): T {
  const before = custom;
  custom = new Map(stages);
  try {
    return decode();
  } finally {
    custom = before;
  }
}
