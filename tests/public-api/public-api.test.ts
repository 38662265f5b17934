// Each line of a snapshot is a promise to users. After a change that you mean, write them anew with --update.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { createProgram } from '../../src/cli/program.ts';
import { openProject } from '../../src/pipeline/project.ts';
import { createApp } from '../../src/server/app.ts';
import { experimentRoutes } from '../../src/server/experiments/routes.ts';
import { modelRoutes } from '../../src/server/model-routes.ts';
import { packageRoot } from '../../src/values/package-root.ts';
import { createProject } from '../support/project.ts';
import { emitDeclarations, exportsOf } from './declarations.ts';

function expectSnapshot(name, lines) {
  return expect(`${lines.join('\n')}\n`).toMatchFileSnapshot(`snapshots/${name}.txt`);
}

function leavesOf(command, path = command.name()) {
  if (command.commands.length === 0) return [{ command, path }];
  return command.commands.flatMap((child) => leavesOf(child, `${path} ${child.name()}`));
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

it('keeps the commands and their flags', async () => {
  const withDefault = (text, value) => (value === undefined ? text : `${text} = ${JSON.stringify(value)}`);
  const lines = leavesOf(createProgram()).flatMap(({ command, path }) => [
    `${path} ${command.usage()}`,
    ...command.options.map(({ flags, defaultValue }) => `  ${withDefault(flags, defaultValue)}`),
  ]);
  await expectSnapshot('commands', lines);
});

it('shows an example in the help of every command', () => {
  for (const { command, path } of leavesOf(createProgram())) {
    let help = '';
    command.configureOutput({ writeOut: (text) => (help += text) }).outputHelp();
    expect(help).toContain(`Example:\n  ${path}`);
  }
});

it('keeps the routes', async () => {
  const project = await openProject(createProject({}).dir, {});
  const onFault = (error) => expect.unreachable(String(error));
  const rules = { host: '127.0.0.1', allowedHosts: [], maxQueue: 1, maxBodyBytes: 100, onFault };
  const app = await createApp(rules, [modelRoutes(project.store), experimentRoutes(project, onFault)]);
  onTestFinished(() => app.close());
  const { paths } = (await app.inject({ url: '/openapi.json' })).json();
  const lines = Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(
      ([method, { responses }]) => `${path} ${method.toUpperCase()} ${Object.keys(responses)}`,
    ),
  );
  await expectSnapshot('routes', lines.sort());
});
