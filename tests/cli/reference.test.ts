import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { createProgram } from '../../src/cli/program.ts';

const PAGE = new URL('../../docs/cli.md', import.meta.url);
const HEADING = '## Commands\n';
const SHARED = ['--env', '--set', '--json', '--file'];

function sectionsOf(command, path) {
  if (command.commands.length > 0)
    return command.commands.flatMap((child) => sectionsOf(child, `${path} ${child.name()}`));
  const help = command.createHelp();
  const rows = [
    ...command.registeredArguments.map((argument) => [argument.name(), help.argumentDescription(argument)]),
    ...command.options
      .filter(({ long }) => !SHARED.includes(long))
      .map((option) => [option.flags, help.optionDescription(option)]),
  ].filter(([, meaning]) => meaning);
  const table = rows.map((row) => `| \`${row.map((cell) => cell.replaceAll('|', '\\|')).join('` | ')} |\n`).join('');
  const usage = `${path} ${command.usage().replace('[options]', '').trim()}`.trim();
  const sentence = command.description().replace(/^./, (letter) => letter.toUpperCase());
  return `\n### \`${usage}\`\n\n${sentence}.\n${table && `\n| Argument or flag | Meaning |\n|---|---|\n${table}`}`;
}

it('documents every command and flag (npx vitest run tests/cli --update rewrites the page)', async () => {
  const [introduction] = readFileSync(PAGE, 'utf8').split(HEADING);
  const page = introduction + HEADING + sectionsOf(createProgram(), 'cairnml').join('');
  await expect(page).toMatchFileSnapshot('../../docs/cli.md');
});
