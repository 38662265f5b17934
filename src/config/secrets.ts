import { unescape as percentDecode } from 'node:querystring';
import { UserError } from '../errors/user-error.ts';
import { mapStrings } from '../values/json.ts';
import { hasSealedSecrets, typedSecrets, unsealSecrets } from './typed-secrets.ts';

const REFERENCE = /\$\{env:\s*([A-Za-z_]\w*)\s*(?:,\s*([^}]*))?\}/g;

/** Shorter values, such as `1` or `dev`, turn up in ordinary text by chance. */
const SHORTEST_REDACTED = 4;

function variable(name: string): string | undefined {
  return Object.hasOwn(process.env, name) ? process.env[name] : undefined;
}

function resolveText(text: string): string {
  if (text.replace(REFERENCE, '').includes('${env:')) {
    throw new UserError('a reference to the environment is malformed. Write ${env:NAME} or ${env:NAME,default}.');
  }
  return text.replace(REFERENCE, (_, name: string, fallback: string | undefined) => {
    const value = fallback === undefined ? variable(name) : variable(name) || fallback;
    if (value !== undefined) return value;
    throw new UserError(
      `the environment variable ${name} is not set. Set it where the pipeline runs, or write \${env:${name},default}.`,
    );
  });
}

/** A copy with every `${env:NAME}` and `${env:NAME,default}` filled in. Call it at the point of use; never store it. */
export function resolveSecrets<T>(value: T): T {
  return mapStrings(unsealSecrets(value), resolveText) as T;
}

/** The environment variables that a value refers to, sorted. */
export function secretNames(value: unknown): string[] {
  const names = new Set<string>();
  mapStrings(value, (text) => {
    for (const [, name] of text.matchAll(REFERENCE)) names.add(name!);
    return text;
  });
  return [...names].sort();
}

/** Whether resolving the value puts anything into it that a store does not hold. */
export function holdsSecret(value: unknown): boolean {
  return hasSealedSecrets(value) || secretNames(value).some(variable);
}

/** The password inside a connection string, which a driver's error may quote alone. */
function passwordsIn(secret: string): string[] {
  const password = URL.canParse(secret) ? new URL(secret).password : '';
  return password === '' ? [] : [password, percentDecode(password)];
}

/** The ways in which a message may quote a secret. */
export function spellings(secret: string): string[] {
  const formEncoded = new URLSearchParams({ s: secret }).toString().slice('s='.length);
  const quoted = [secret, secret.replaceAll("'", "''"), secret.replaceAll('"', '""')];
  const inJson = quoted.map((text) => JSON.stringify(text).slice(1, -1));
  return [...quoted, ...inJson, encodeURIComponent(secret), encodeURI(secret), formEncoded];
}

/** Gives a function that puts `${env:NAME}` back wherever the value of a variable that `config` names shows. */
export function redactor(config: unknown): (text: string) => string {
  const references = new Map<string, string>();
  for (const name of secretNames(config)) {
    const value = variable(name) ?? '';
    const secrets = [value, value.trim(), ...passwordsIn(value)].filter(({ length }) => length >= SHORTEST_REDACTED);
    for (const spelling of secrets.flatMap(spellings)) references.set(spelling, `\${env:${name}}`);
  }
  for (const [secret, shown] of typedSecrets(config)) {
    if (secret.length < SHORTEST_REDACTED) continue;
    for (const spelling of [secret, percentDecode(secret)].flatMap(spellings)) references.set(spelling, shown);
  }
  if (references.size === 0) return (text) => text;
  // References match too and stay as they are, so that redacting twice is harmless.
  const longestFirst = [...references.keys(), ...references.values()].sort((a, b) => b.length - a.length);
  const pattern = new RegExp(longestFirst.map((text) => text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')).join('|'), 'g');
  return (text) => text.replace(pattern, (found) => references.get(found) ?? found);
}
