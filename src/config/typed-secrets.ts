import { UserError } from '../errors/user-error.ts';
import { isPlainObject, mapStrings } from '../values/json.ts';
import { decrypt, encrypt } from './secret-key.ts';

// A credential that is typed into the config is sealed: encrypted, and spelled as a reference to the environment. So
// whatever stores, shows or refuses a reference does the same for it.

const SEALED = /\$\{env:SEALED_([\da-f]{120,})\}/g;
/** In snake case. */
const CREDENTIAL =
  /(pass(word|wd|phrase)|_pass|(^|_)pwd?|secret|(api|access|account|secret|private)_?key|authorization|credentials?|cookie|token)$/;
const WORD_OF_A_VOCABULARY = /(^|_)(pad|unk|unknown|oov|bos|eos|sep|cls|mask|start|end|missing|null)_token$/;
/** In params, these names often hold a column's name, such as `accountKey: account_id`. */
const MAY_NAME_A_COLUMN = /account.?key$|cookie$|token$|pass$/i;
const PLAIN_WORDS = /^[a-z]+(_[a-z]+|[A-Z][a-z]+)*$/;
const SERVICE_SECTIONS = ['catalog', 'mlflow'];
/** Options of a catalog entry whose keys are the names of columns. */
const BY_COLUMN = ['schema', 'checks', 'decimal', 'dateFormat', 'centuryStart'];
const URL_PASSWORD = /(?<=:\/\/[^\s:/]*:)(?:(?!\d+[/?])[^\s?\0]+|[^/\n\0]+)(?=@)/g;
/** As in a URL's query or a connection string. */
const SETTING = /(?<=(?:^|[?&;\s])([\w-]+)=)(?:'[^']*'|[^&;\s]+)/g;

function isCredential(name: string): boolean {
  const snake = name
    .replace(/([a-z\d])([A-Z])/g, '$1_$2')
    .replace(/[-.]/g, '_')
    .toLowerCase();
  return CREDENTIAL.test(snake) && !WORD_OF_A_VOCABULARY.test(snake);
}

function sealed(value: string | number): string {
  return value === '' ? value : `\${env:SEALED_${encrypt(value)}}`;
}

function sealText(text: string, isWhole: boolean): string {
  if (isWhole && !text.includes('${')) return sealed(text);
  // References stay as they are, so they are masked while the text around them is searched.
  const references: string[] = [];
  const mask = (reference: string): string => `\0${references.push(reference) - 1}\0`;
  const unlessMasked = (found: string): string => (found.includes('\0') ? found : mask(sealed(found)));
  return text
    .replace(/\$\{[^}]*\}|\0/g, mask)
    .replace(URL_PASSWORD, unlessMasked)
    .replace(SETTING, (found, name: string) => (isCredential(name) ? unlessMasked(found) : found))
    .replace(/\0(\d+)\0/g, (_, index: string) => references[Number(index)]!);
}

function sealUnder(path: readonly string[], value: unknown): unknown {
  const name = path.at(-1) ?? '';
  if (typeof value === 'string') {
    const isColumn = !SERVICE_SECTIONS.includes(path[0]!) && MAY_NAME_A_COLUMN.test(name) && PLAIN_WORDS.test(value);
    return sealText(value, isCredential(name) && !isColumn);
  }
  if (typeof value === 'number') return isCredential(name) && /passw|pwd/i.test(name) ? sealed(value) : value;
  if (Array.isArray(value)) return value.map((item) => sealUnder(path, item));
  // Directly under `catalog`, such a name is an entry's own.
  if (!isPlainObject(value) || (BY_COLUMN.includes(name) && path.at(-2) !== 'catalog')) return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, sealUnder([...path, key], item)]));
}

/** A copy that is safe to store: values with a credential's name and passwords in URLs are sealed. */
export function sealSecrets<T>(config: T): T {
  return sealUnder([], config) as T;
}

function opened(hex: string): string | number {
  const value = decrypt(hex);
  if (value !== undefined) return value;
  throw new UserError(
    'a credential was typed into the config or --set, and only the user and machine that read it there can decrypt it. ' +
      'Write ${env:NAME} in its place, and run or publish again.',
  );
}

/** A copy with the sealed values as they were typed. Never store it. */
export function unsealSecrets<T>(config: T): T {
  return mapStrings(config, (text) => {
    const [first] = text.matchAll(SEALED);
    return first?.[0] === text ? opened(first[1]!) : text.replace(SEALED, (_, hex: string) => String(opened(hex)));
  }) as T;
}

export function hasSealedSecrets(config: unknown): boolean {
  return (JSON.stringify(config) ?? '').search(SEALED) >= 0;
}

/** Each sealed value that this process can read, with what a message should show in its place. */
export function typedSecrets(config: unknown): [secret: string, shown: string][] {
  const found: [string, string][] = [];
  mapStrings(config, (text) => {
    for (const { 0: reference, 1: hex, index } of text.matchAll(SEALED)) {
      const value = String(decrypt(hex!) ?? '');
      // A password such as "postgres" or "test" is also an ordinary word, and counts only where it stands as in its URL.
      const isWord = /^([a-z]{1,10}|\d{1,5})$/.test(value);
      const [before = '', after = ''] = isWord ? [text[index - 1], text[index + reference.length]] : [];
      found.push([reference, '***']);
      if (value) found.push([before + value + after, `${before}***${after}`]);
    }
    return text;
  });
  return found;
}

/** Workers that share neither a folder nor a key with this process could not read what it has sealed. */
export function refuseTypedSecrets(config: unknown, path: readonly string[] = []): void {
  if (process.env.CAIRNML_SECRET_KEY || !hasSealedSecrets(config)) return;
  if (isPlainObject(config)) for (const [key, item] of Object.entries(config)) refuseTypedSecrets(item, [...path, key]);
  throw new UserError(
    `${path.join('.')} holds a credential, which is not stored in clear and so cannot reach workers on other machines. ` +
      'Write ${env:NAME} in its place, and set that variable on the workers.',
  );
}
