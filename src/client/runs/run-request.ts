import { relative, sep } from 'node:path';
import { mergeConfig } from '../../config/merge.ts';
import { plainJson } from '../../config/plain-json.ts';
import { UserError } from '../../errors/user-error.ts';
import { instantAt } from '../../values/clock.ts';
import type { JsonObject } from '../../values/json.ts';

const ISO_TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[+-]\d\d:\d\d)?)?$/;

/** An instant from ISO 8601 text. Without an offset, the text is a time in the project's zone, never the machine's. */
export function parseTime(value: string | Date, timeZone: string, what: string): Date {
  if (value instanceof Date && !Number.isNaN(value.getTime())) return value;
  const [, day, time = '00:00', offset] = ISO_TIME.exec(String(value)) ?? [];
  const parsed = new Date(`${day}T${time}${offset ?? 'Z'}`);
  // JavaScript would roll 30 February over into March.
  if (Number.isNaN(parsed.getTime()) || !new Date(day!).toISOString().startsWith(day!)) {
    throw new UserError(
      `${what} is ${JSON.stringify(value)}. Write a date or time such as 2026-01-31 or 2026-01-31T06:00.`,
    );
  }
  return offset ? parsed : new Date(instantAt(parsed.getTime(), timeZone));
}

export function mergeOverrides(base: JsonObject, params: object = {}): JsonObject {
  return mergeConfig(base, plainJson(params, 'params') as JsonObject);
}

export function fileWithin(projectDir: string, file: string): string {
  return relative(projectDir, file).replaceAll(sep, '/');
}
