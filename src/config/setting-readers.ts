import { checkValue, type Rule, rule } from '../errors/options.ts';
import { unknownName } from '../errors/user-error.ts';
import { isPlainObject, type Json, type JsonObject } from '../values/json.ts';
import { resolveSecrets } from './secrets.ts';

// Not zod, whose import alone takes 80 ms of every command's start.

/** Checks a setting's value. `path` is its dotted name, for errors. */
export interface SettingReader<T> {
  (value: Json, path: string): T;
  /** What editors complete and check. It allows text for `${env:NAME}`, and null, which restores the default. */
  readonly jsonSchema?: object;
}

export function described<T>(jsonSchema: object, read: SettingReader<T>): SettingReader<T> {
  return Object.assign(read, { jsonSchema });
}

/** Checks `value`, but shows it as it was `written`: without a variable's content, and without a URL's credentials. */
function checked<T>(path: string, valid: Rule, value: T, written: Json): T {
  return checkValue(path, valid, value, JSON.stringify(written).replace(/:\/\/.*@/, '://…@'));
}

export function numberSetting(valid: Rule): SettingReader<number> {
  return described({ type: ['number', 'string', 'null'], description: valid.expected }, (value, path) => {
    const number = typeof value === 'string' ? Number(resolveSecrets(value).trim() || Number.NaN) : value;
    return checked(path, valid, number as number, value);
  });
}

export function textSetting(expected: string, accepts?: (text: string) => boolean): SettingReader<string> {
  return described({ type: ['string', 'null'], description: expected }, (value, path) =>
    checked(path, rule.text(expected, accepts), typeof value === 'string' ? resolveSecrets(value).trim() : '', value),
  );
}

const MAPPING = rule.custom('a mapping of names to values', isPlainObject);

/** A key that is set to null counts as absent, which lets a later layer restore a default. */
function mapping<T>(readerFor: (key: string, path: string) => SettingReader<T>): SettingReader<Record<string, T>> {
  return (value, path) => {
    const entries = Object.entries(checked(path, MAPPING, value as JsonObject, value)).flatMap(([key, item]) => {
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
