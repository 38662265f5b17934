import { UserError } from '../errors/user-error.ts';
import { whole } from '../values/format.ts';
import { isPlainObject, type Json } from '../values/json.ts';

/** Far beyond real use. They stop a broken or hostile file before it takes the machine's memory. */
export const CONFIG_LIMITS = {
  fileBytes: 2 * 2 ** 20,
  depth: 64,
  /** Counted with every alias expanded, as are `characters`. */
  values: 500_000,
  characters: 16 * 2 ** 20,
} as const;

type Path = readonly string[];

/**
 * A copy that survives `JSON.stringify`, within the limits, or an error that names what would not.
 * `readText` sees every key and string.
 */
export function plainJson(root: unknown, source: string, readText = (text: string, _path: Path): string => text): Json {
  let values = 0;
  let characters = 0;
  const refuse = (problem: string): never => {
    throw new UserError(`${source}: ${problem}`);
  };
  const copyText = (text: string, path: Path): string => {
    characters += text.length;
    if (characters > CONFIG_LIMITS.characters) refuse(tooLarge(CONFIG_LIMITS.characters, 'characters'));
    return readText(text, path);
  };
  const copy = (value: unknown, path: Path): Json => {
    if (++values > CONFIG_LIMITS.values) refuse(tooLarge(CONFIG_LIMITS.values, 'values'));
    if (path.length > CONFIG_LIMITS.depth) {
      refuse(`"${path[0]}" is nested over ${CONFIG_LIMITS.depth} levels deep, or contains itself. Flatten it.`);
    }
    if (typeof value === 'string') return copyText(value, path);
    if (value === null || typeof value === 'boolean') return value;
    if (typeof value === 'number' && Number.isFinite(value)) return value;
    if (Array.isArray(value)) return Array.from(value, (item, index) => copy(item, [...path, String(index)]));
    if (!isPlainObject(value)) return refuse(`${path.join('.') || 'the value'} is ${notJson(value)}`);
    const entries = Object.entries(value).filter(([, item]) => item !== undefined);
    return Object.fromEntries(
      entries.map(([key, item]) => [copyText(key, [...path, key]), copy(item, [...path, key])]),
    );
  };
  return copy(root, []);
}

function tooLarge(limit: number, unit: string): string {
  return `it holds over ${whole(limit)} ${unit} once aliases are expanded. Move data to the catalog.`;
}

function notJson(value: unknown): string {
  const reason = 'which the JSON that a run stores cannot hold';
  if (typeof value === 'number') {
    return `${value}, ${reason}. Use null or a number such as 1e308, or write ${value} in the pipeline's code.`;
  }
  const kind = typeof value === 'object' ? (value?.constructor?.name ?? 'object') : typeof value;
  return `of type ${kind}, ${reason}. Use text, numbers, booleans, null, lists and plain objects.`;
}
