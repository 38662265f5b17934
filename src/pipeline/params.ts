import { isDeepStrictEqual } from 'node:util';
import { mergeConfig } from '../config/merge.ts';
import { holdsSecret, resolveSecrets } from '../config/secrets.ts';
import { unknownName } from '../errors/user-error.ts';
import { digest } from '../values/digest.ts';
import { isPlainObject, type JsonObject } from '../values/json.ts';
import type { Params, ParamsSchema } from './definition.ts';
import { PlanError } from './problems.ts';

export type ParamPath = readonly string[];

interface Validation {
  readonly value?: unknown;
  readonly issues?: readonly { message: string; path?: readonly (PropertyKey | { key: PropertyKey })[] }[];
}

interface ZodLike {
  readonly shape?: Readonly<Record<string, ZodLike>>;
  unwrap?(): ZodLike;
}

/** Names that the language itself looks for on any object. */
const PROBED = new Set(['then', 'toJSON']);

function declares(schema: ZodLike | undefined, [key, ...rest]: ParamPath): boolean {
  if (!schema || key === undefined) return schema !== undefined;
  if (!schema.shape) return declares(schema.unwrap?.(), [key, ...rest]);
  return Object.hasOwn(schema.shape, key) && declares(schema.shape[key], rest);
}

export function valueAt(root: unknown, path: ParamPath): unknown {
  return path.reduce(
    (value, key) => (isPlainObject(value) && Object.hasOwn(value, key) ? value[key] : undefined),
    root,
  );
}

function withKeyOrder(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withKeyOrder);
  return isPlainObject(value) ? new Map(Object.entries(value).map(([key, item]) => [key, withKeyOrder(item)])) : value;
}

/** Unlike `digest`, it covers the order of a mapping's keys, which code sees through `Object.values`. */
export function digestInOrder(value: unknown): string {
  return digest(withKeyOrder(value));
}

/** A run's params, with secrets resolved only as they are read. */
export class ParamValues {
  readonly #values: object;
  /** As the config has them, with references in place of secrets. */
  readonly #written: JsonObject;
  readonly #schema: ZodLike | undefined;

  private constructor(values: object, written: JsonObject, schema: ZodLike | undefined) {
    this.#written = written;
    this.#values = values;
    this.#schema = schema;
  }

  static async of(params: JsonObject, schema: ParamsSchema<unknown> | undefined): Promise<ParamValues> {
    if (!schema) return new ParamValues(params, params, undefined);
    const { value, issues } = (await schema['~standard'].validate(resolveSecrets(params))) as Validation;
    if (issues) {
      throw new PlanError(
        issues.map(({ message, path = [] }) => {
          const name = path.map((part) => String(typeof part === 'object' ? part.key : part)).join('.');
          return `param ${JSON.stringify(name)} does not fit the pipeline's schema: ${message}`;
        }),
      );
    }
    // A schema drops the names that it does not declare, but templates still read those.
    return new ParamValues(mergeConfig(params, value as JsonObject), params, schema as ZodLike);
  }

  with(changes: JsonObject): ParamValues {
    return new ParamValues(
      mergeConfig(this.#values as JsonObject, changes),
      mergeConfig(this.#written, changes),
      this.#schema,
    );
  }

  get(path: ParamPath): unknown {
    const value = valueAt(this.#values, path);
    // A copy, so that a function that sorts or extends a list changes nothing for the next one.
    return structuredClone(resolveSecrets(value));
  }

  /** A schema may have made a value of any other, so one that it changed counts if any param is a secret. */
  mayHoldSecret(path: ParamPath): boolean {
    const written = valueAt(this.#written, path);
    return holdsSecret(isDeepStrictEqual(written, valueAt(this.#values, path)) ? written : this.#written);
  }

  /** The object that a user's function gets. It refuses a missing name, and reports every path that is read. */
  view(onRead: (path: ParamPath) => void, path: ParamPath = []): Params {
    const names = Object.keys(valueAt(this.#values, path) as object);
    const child = (key: string): unknown => {
      const childPath = [...path, key];
      if (isPlainObject(valueAt(this.#values, childPath))) return this.view(onRead, childPath);
      onRead(childPath);
      return this.get(childPath);
    };
    const view = Object.defineProperties(
      {},
      Object.fromEntries(names.map((key) => [key, { enumerable: true, get: () => child(key) }])),
    );
    return new Proxy(Object.freeze(view), {
      get: (target, key) => {
        if (typeof key === 'symbol' || key in target || PROBED.has(key)) return Reflect.get(target, key);
        if (declares(this.#schema, [...path, key])) return child(key);
        const dotted = (name: string): string => [...path, name].join('.');
        throw unknownName('param', dotted(key), names.map(dotted));
      },
      has: (target, key) => {
        if (typeof key === 'string') onRead([...path, key]);
        return key in target;
      },
      getOwnPropertyDescriptor: (target, key) => {
        if (typeof key === 'string') onRead([...path, key]);
        return Reflect.getOwnPropertyDescriptor(target, key);
      },
      ownKeys: (target) => {
        onRead(path);
        return Reflect.ownKeys(target);
      },
    });
  }
}
