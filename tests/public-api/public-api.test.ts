// Each line of a snapshot is a promise to users. After a change that you mean, write them anew with --update.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { createProgram } from '../../src/cli/program.ts';
import { packageRoot } from '../../src/values/package-root.ts';
import { createProject } from '../support/project.ts';
import { commandLines, leavesOf, routeLines } from './commands-and-routes.ts';
import { emitDeclarations, exportsOf } from './declarations.ts';

function expectSnapshot(name, lines) {
  return expect(`${lines.join('\n')}\n`).toMatchFileSnapshot(`snapshots/${name}.txt`);
}

it('keeps the exports of every entry point', async () => {
  const project = createProject({});
  emitDeclarations(project.path('dist/types'));
  const { exports } = JSON.parse(readFileSync(join(packageRoot(), 'package.json'), 'utf8'));
  const lines = Object.entries(exports).flatMap(([path, { types }]) => {
    const declarations = exportsOf(project.path(types));
    return [`// cairnml${path.slice(1)}`, ...[...declarations.keys()].sort().map((name) => declarations.get(name)), ''];
  });
  await expectSnapshot('exports', lines);
});

it('keeps the commands and their flags', () => expectSnapshot('commands', commandLines()));

it('shows an example in the help of every command', () => {
  for (const { command, path } of leavesOf(createProgram())) {
    let help = '';
    command.configureOutput({ writeOut: (text) => (help += text) }).outputHelp();
    expect(help).toContain(`Example:\n  ${path}`);
  }
});

it('keeps the routes', async () => expectSnapshot('routes', await routeLines()));
