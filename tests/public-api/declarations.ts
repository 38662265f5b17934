import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { packageRoot } from '../../src/values/package-root.ts';

export function emitDeclarations(outDir) {
  const args = ['node_modules/typescript/bin/tsc', '-p', 'tsconfig.build.json', '--removeComments', '--outDir', outDir];
  execFileSync(process.execPath, args, { cwd: packageRoot() });
}

/** tsc starts each top-level statement on a line of its own, and indents the rest of it. */
function statementsOf(file) {
  return readFileSync(file, 'utf8')
    .trimEnd()
    .split(/\r?\n(?=\w)/);
}

/** From each name that a declaration file exports to its declaration, wherever that stands. */
export function exportsOf(file) {
  const found = new Map();
  for (const statement of statementsOf(file)) {
    const [, list, from] = /^export (?:type )?\{(.*)\} from '(.*)\.ts'/s.exec(statement) ?? [];
    const [, own] = /^export (?:declare )?(?:abstract )?\w+ (\w+)/.exec(statement) ?? [];
    if (own) found.set(own, [found.get(own) ?? [], statement].flat().join('\n'));
    if (!list) continue;
    const theirs = exportsOf(join(dirname(file), `${from}.d.ts`));
    for (const [, name, alias = name] of list.matchAll(/(?:type )?(\w+)(?: as (\w+))?/g)) {
      if (!theirs.has(name)) throw new Error(`${file} exports ${name}, whose declaration is not found.`);
      found.set(alias, alias === name ? theirs.get(name) : `// as ${alias}\n${theirs.get(name)}`);
    }
  }
  return found;
}
