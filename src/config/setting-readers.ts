import { unknownName } from '../errors/unknown-name.ts';
import { UserError } from '../errors/user-error.ts';
import type { Json } from '../values/json.ts';
import { isMapping } from './merge.ts';
import { resolveSecrets } from './secrets.ts';

// Not zod, whose import alone takes 80 ms of every command's start.

/** Checks a setting's value. `path` is its dotted name, for errors. */
export interface SettingReader<T> {
  (value: Json, path: string): T;
  /** What editors complete and check. It allows text for `${env:NAME}`, and null, which restores the default. */
  readonly jsonSchema?: object;
}

function described<T>(jsonSchema: object, read: SettingReader<T>): SettingReader<T> {
  return Object.assign(read, { jsonSchema });
}

function mismatch(path: string, expected: string, value: Json): UserError {
  // The value as written, so that a variable's content is not shown, and without a URL's credentials.
  const shown = JSON.stringify(value).replace(/:\/\/.*@/, '://…@');
  return new UserError(`${path} must be ${expected}, but is ${shown}.`);
}

export function numberSetting(expected: string, accepts: (value: number) => boolean): SettingReader<number> {
  return described({ type: ['number', 'string', 'null'], description: expected }, (value, path) => {
    const number = typeof value === 'string' ? Number(resolveSecrets(value).trim() || Number.NaN) : value;
    if (typeof number === 'number' && Number.isFinite(number) && accepts(number)) return number;
    throw mismatch(path, expected, value);
  });
}

export function textSetting(expected: string, accepts: (value: string) => boolean): SettingReader<string> {
  return described({ type: ['string', 'null'], description: expected }, (value, path) => {
    const text = typeof value === 'string' ? resolveSecrets(value).trim() : '';
    if (text !== '' && accepts(text)) return text;
    throw mismatch(path, expected, value);
  });
}

/** A key that is set to null counts as absent, which lets a later layer restore a default. */
function mapping<T>(readerFor: (key: string, path: string) => SettingReader<T>): SettingReader<Record<string, T>> {
  return (value, path) => {
    if (!isMapping(value)) throw mismatch(path, 'a mapping of names to values', value);
    const entries = Object.entries(value).flatMap(([key, item]) => {
      const read = readerFor(key, path);
      return item === null ? [] : [[key, read(item, `${path}.${key}`)] as const];
    });
    return Object.fromEntries(entries);
  };
}

/** A mapping with any keys. */
export function mappingOf<T>(reader: SettingReader<T>): SettingReader<Record<string, T>> {
  return described(
    { type: ['object', 'null'], additionalProperties: reader.jsonSchema },
    mapping(() => reader),
  );
}

/** A mapping with these keys only, each optional. */
export function settingGroup<T>(readers: { [K in keyof T]: SettingReader<T[K]> }): SettingReader<Partial<T>> {
  const properties = Object.entries<SettingReader<unknown>>(readers).map(([key, { jsonSchema = {} }]) => [
    key,
    jsonSchema,
  ]);
  const read = mapping((key, path) => {
    if (Object.hasOwn(readers, key)) return readers[key as keyof T];
    throw unknownName(`${path} setting`, key, Object.keys(readers));
  }) as SettingReader<Partial<T>>;
  return described(
    { type: ['object', 'null'], properties: Object.fromEntries(properties), additionalProperties: false },
    read,
  );
}
