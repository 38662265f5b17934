import { randomUUID } from 'node:crypto';
import { type Code, loadCode } from '../pipeline/code/code.ts';
import type { PipelineDefinition } from '../pipeline/definition.ts';

const EMPTY_SOURCE_MAP = JSON.stringify({ version: 3, sources: [], names: [], mappings: '' });

/**
 * A definition as code that a run can store and load. The stored module only points back at the object, so the
 * functions that run are the caller's own, with their breakpoints, closures and mocks.
 */
export function liveCode(definition: PipelineDefinition): Promise<Code> {
  const key = `cairnml.definition.${randomUUID()}`;
  Reflect.set(globalThis, Symbol.for(key), definition);
  return loadCode({ code: `export default globalThis[Symbol.for('${key}')];\n`, sourceMap: EMPTY_SOURCE_MAP });
}
