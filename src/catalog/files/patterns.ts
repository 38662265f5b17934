const WILDCARD = /[*?[{]/;

/** Splits a path before its first part with a wildcard, if it has one. `base` is empty or ends with a slash. */
export function splitAtWildcard(parts: readonly string[]): { base: string; pattern: string } | undefined {
  const first = parts.findIndex((part) => WILDCARD.test(part));
  if (first < 0) return undefined;
  return { base: [...parts.slice(0, first), ''].join('/'), pattern: parts.slice(first).join('/') };
}

/** A name such as `sales (1).csv` is no extended pattern. */
export function escapeGroups(pattern: string): string {
  return pattern.replace(/[()!+@]/g, '\\$&');
}

/** Spark leaves `_SUCCESS` beside its data, and Excel `~$book.xlsx`. */
function isBookkeeping(path: string): boolean {
  return path.split('/').some((part) => /^([_.]|~\$)[^=]*$/.test(part));
}

/** Leaves out such files, unless the pattern asks for them. */
export function withoutBookkeeping(pattern: string, paths: string[]): string[] {
  return isBookkeeping(pattern) ? paths : paths.filter((path) => !isBookkeeping(path));
}
