// Names are compared, not whole declarations, so that an addition or a wider type passes and a removal fails.
import { describe, expect, it, onTestFinished } from 'vitest';
import { PublicTypes } from '../../scripts/fixtures/public-types.mjs';
import { commandLines, routeLines } from '../public-api/commands-and-routes.ts';
import { emitDeclarations } from '../public-api/declarations.ts';
import { createProject } from '../support/project.ts';
import { RELEASES } from './releases.ts';

const missing = (promised, offered) => promised.filter((name) => !offered.includes(name));

/** Such as `cairnml gc` and `cairnml gc --keep`. */
function commandsAndFlags(lines) {
  let command = '';
  return lines.flatMap((line) => {
    if (line.startsWith(' ')) return line.match(/(?<= )--?[a-z][\w-]*/gi).map((flag) => `${command} ${flag}`);
    [command] = line.split(/ [[<]/);
    return command;
  });
}

/** Such as `/models/{} GET`. A caller never sees what a path's parameter is named. */
function routes(lines) {
  return lines.map((line) => line.replace(/ \S+$/, '').replace(/\{\w+\}/g, '{}'));
}

describe.each(RELEASES)('a program written against $name', ({ read }) => {
  const frozen = (name) => read(`api/${name}.txt`).trimEnd().split('\n');

  it('finds every export, member and option', () => {
    const project = createProject({});
    emitDeclarations(project.path('dist/types'));
    const types = new PublicTypes(project.dir);
    onTestFinished(() => types.close());
    const gone = frozen('exports').flatMap((line) => {
      const [path, names] = line.split(': ');
      return missing(names.split(', '), types.namesAt(path.split(' > '))).map((name) => `${path} > ${name}`);
    });
    expect(gone).toEqual([]);
  });

  it('finds every command and flag', () => {
    expect(missing(commandsAndFlags(frozen('commands')), commandsAndFlags(commandLines()))).toEqual([]);
  });

  it('finds every route', async () => {
    expect(missing(routes(frozen('routes')), routes(await routeLines()))).toEqual([]);
  });
});
