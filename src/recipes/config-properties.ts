import { nearMatch, UserError } from '../errors/user-error.ts';

const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const BOOLEANS = new Map([
  ['true', true],
  ['false', false],
]);

function parseNumber(text: string, isValid: (value: number) => boolean): number | undefined {
  return NUMBER.test(text.trim()) && isValid(Number(text)) ? Number(text) : undefined;
}

/** The properties of one task of pipeline.json. A getter without a fallback refuses a missing key. */
export class ConfigProperties {
  /** `fp`, `train` or `score`. */
  readonly task: string;
  readonly #values: Readonly<Record<string, unknown>>;

  constructor(task: string, values: Readonly<Record<string, unknown>>) {
    this.task = task;
    this.#values = values;
  }

  has(key: string): boolean {
    return Object.hasOwn(this.#values, key);
  }

  getString(key: string, fallback?: string): string {
    return this.#get(key, fallback, 'a text', (text) => text);
  }

  getNumber(key: string, fallback?: number): number {
    return this.#get(key, fallback, 'a number', (text) => parseNumber(text, Number.isFinite));
  }

  getInteger(key: string, fallback?: number): number {
    return this.#get(key, fallback, 'a whole number', (text) => parseNumber(text, Number.isSafeInteger));
  }

  getBoolean(key: string, fallback?: boolean): boolean {
    return this.#get(key, fallback, 'true or false', (text) => BOOLEANS.get(text.trim().toLowerCase()));
  }

  /** The items between commas, without the spaces around them. */
  getList(key: string, fallback?: string[]): string[] {
    const items = (text: string): string[] => text.split(',').flatMap((item) => item.trim() || []);
    return this.#get(key, fallback, 'a text with commas', items);
  }

  #get<T>(key: string, fallback: T | undefined, wanted: string, parse: (text: string) => T | undefined): T {
    const property = `the property ${JSON.stringify(key)} of the task "${this.task}"`;
    if (!this.has(key)) {
      if (fallback !== undefined) return fallback;
      const match = nearMatch(key, Object.keys(this.#values));
      const fix = match === undefined ? 'Add it to pipeline.json.' : `Did you mean ${JSON.stringify(match)}?`;
      throw new UserError(`${property} is missing. ${fix}`);
    }
    // YAML and --set may have turned the text into a number or a boolean.
    const value = this.#values[key];
    const parsed = typeof value === 'object' ? undefined : parse(String(value));
    if (parsed === undefined) throw new UserError(`${property} must be ${wanted}, not ${JSON.stringify(value)}.`);
    return parsed;
  }
}
