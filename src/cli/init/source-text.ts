// Names come from the user's file. These functions keep them text in generated TypeScript.

const WIDTH = 120;

/** Without anything that ends a line, or that hides or reorders what an editor shows. */
export function oneLine(text: string): string {
  return text.replace(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, (character) => `\\u{${character.codePointAt(0)!.toString(16)}}`);
}

export function quoted(text: string): string {
  return `'${oneLine(text.replace(/[\\']/g, '\\$&'))}'`;
}

/** A key of an object literal. */
export function propertyKey(name: string): string {
  if (name === '__proto__') return `[${quoted(name)}]`;
  return /^[a-z_]\w*$/i.test(name) ? name : quoted(name);
}

/** A column inside the `sql` tag. */
export function sqlName(name: string): string {
  return /^[\w .]+$/.test(name) ? `"${name}"` : `\${sql.id(${quoted(name)})}`;
}

/** A constant list of names, on one line if it fits. */
export function nameList(constant: string, names: readonly string[]): string {
  const start = `const ${constant}${names.length === 0 ? ': string[]' : ''} = [`;
  const line = `${start}${names.map(quoted).join(', ')}];`;
  if (line.length <= WIDTH) return line;
  const rows = [' '];
  for (const item of names.map((name) => ` ${quoted(name)},`)) {
    if (rows.at(-1)!.length + item.length > WIDTH) rows.push(' ');
    rows.push(rows.pop() + item);
  }
  return [start, ...rows.filter((row) => row.trim()), '];'].join('\n');
}

export type Lines = string | false | undefined | readonly Lines[];

/** Joins lines, less those that a condition has ruled out. */
export function lines(...items: readonly Lines[]): string {
  return items
    .flatMap((item) => (Array.isArray(item) ? lines(...item) || [] : typeof item === 'string' ? item : []))
    .join('\n');
}
