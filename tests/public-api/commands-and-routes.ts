import { createProgram } from '../../src/cli/program.ts';
import { createProject } from '../support/project.ts';
import { openApp } from './app.ts';

export function leavesOf(command, path = command.name()) {
  if (command.commands.length === 0) return [{ command, path }];
  return command.commands.flatMap((child) => leavesOf(child, `${path} ${child.name()}`));
}

/** Each command's usage, followed by its flags. */
export function commandLines() {
  const withDefault = (text, value) => (value === undefined ? text : `${text} = ${JSON.stringify(value)}`);
  return leavesOf(createProgram()).flatMap(({ command, path }) => [
    `${path} ${command.usage()}`,
    ...command.options.map(({ flags, defaultValue }) => `  ${withDefault(flags, defaultValue)}`),
  ]);
}

/** Each route's path, method and statuses. */
export async function routeLines() {
  const app = await openApp(createProject({}));
  const { paths } = (await app.inject({ url: '/openapi.json' })).json();
  const lines = Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(
      ([method, { responses }]) => `${path} ${method.toUpperCase()} ${Object.keys(responses)}`,
    ),
  );
  return lines.sort();
}
