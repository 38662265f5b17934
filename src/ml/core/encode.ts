import { UserError } from '../../errors/user-error.ts';
import { describeValue } from '../../table/literal.ts';
import { digest } from '../../values/digest.ts';
import { isPlainObject, type Json } from '../../values/json.ts';
import { definitionOf, type StageDefinition } from './registry.ts';

export const FORMAT = 'cairnml-stage';
export const FORMAT_VERSION = 1;
export const TYPED_ARRAYS = { Float64Array, Float32Array, Int32Array, Uint32Array, Uint8Array };

/** The parts of a stage that are saved. */
interface Saved {
  readonly params: object;
  readonly state?: unknown;
}

type StageListener = (stage: Saved, definition: StageDefinition) => void;

/** Converts a value to JSON. A value that JSON lacks, such as a Date, becomes an object with its kind under `$`. */
function toJson(value: unknown, path: string, onStage: StageListener): Json {
  const inner = (item: unknown, key: string | number): Json => toJson(item, `${path}.${key}`, onStage);
  if (value === null || typeof value === 'string' || typeof value === 'boolean') return value;
  if (value === undefined) return { $: 'undefined' };
  if (typeof value === 'bigint') return { $: 'bigint', value: String(value) };
  if (Object.is(value, -0)) return { $: 'number', value: '-0' };
  if (typeof value === 'number') return Number.isFinite(value) ? value : { $: 'number', value: String(value) };
  if (Array.isArray(value)) return Array.from(value, inner);
  if (value instanceof Date) return { $: 'Date', value: inner(value.getTime(), 'time') };
  if (value instanceof Map) return { $: 'Map', value: [...value].map(inner) };
  if (value instanceof Set) return { $: 'Set', value: [...value].map(inner) };
  for (const [kind, arrayClass] of Object.entries(TYPED_ARRAYS)) {
    if (!(value instanceof arrayClass)) continue;
    return { $: kind, value: Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString('base64') };
  }
  if (isPlainObject(value)) {
    const entries = Object.entries(value).flatMap(([key, item]) =>
      item === undefined ? [] : [[key, inner(item, key)]],
    );
    return Object.hasOwn(value, '$') ? { $: 'object', value: entries } : Object.fromEntries(entries);
  }
  const definition = typeof value === 'object' ? definitionOf(value) : undefined;
  if (!definition) {
    throw new UserError(
      `${path} is ${describeValue(value)}, which cannot be saved. ` +
        'Params and state must be data: numbers, texts, lists, plain objects, Maps, Sets, Dates or typed arrays.',
    );
  }
  const stage = value as Saved;
  onStage(stage, definition);
  return {
    $: definition.isBuiltIn ? 'stage' : 'customStage',
    name: definition.name,
    params: toJson(stage.params, `${definition.name}.params`, onStage),
    ...(stage.state !== undefined && { state: toJson(stage.state, `${definition.name}.state`, onStage) }),
  };
}

/** A stage as bytes that hold no code, and that are the same in every process. */
export function encodeModel(stage: Saved): Uint8Array {
  const json = toJson(stage, 'the stage', ({ constructor: stageClass }, definition) => {
    if (stageClass === definition.stageClass) return;
    throw new UserError(
      `${stageClass.name} would be loaded as ${definition.name}, which it extends. Register it with registerStage.`,
    );
  });
  return new TextEncoder().encode(JSON.stringify({ format: FORMAT, version: FORMAT_VERSION, stage: json }));
}

export interface StageDescription {
  /** Equal for two stages of one class with the same params and state, in any process. */
  readonly digest: string;
  /** The stage is or contains a user's own stage, whose code the digest does not cover. */
  readonly opaque: boolean;
}

const descriptions = new WeakMap<Saved, StageDescription>();

export function describeStage(stage: Saved): StageDescription {
  if (!descriptions.has(stage)) {
    let opaque = false;
    const json = toJson(stage, 'the stage', (inner, { isBuiltIn, stageClass }) => {
      opaque ||= !isBuiltIn || inner.constructor !== stageClass;
    });
    descriptions.set(stage, { digest: digest(JSON.stringify(json)), opaque });
  }
  return descriptions.get(stage)!;
}
