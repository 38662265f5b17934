#!/usr/bin/env node
import '../host-modules.ts';
import { CommanderError } from 'commander';
import { explainFault } from '../activities/faults.ts';
import { messageOf, UserError } from '../errors/user-error.ts';
import { showFetches } from './output/progress-bar.ts';
import { flush, note, printable, printJson } from './output/terminal.ts';
import { createProgram } from './program.ts';

/** 2 for bad usage, config or plan, and 1 for anything else. */
function report(error: unknown): number {
  if (error instanceof CommanderError && error.exitCode === 0) return 0;
  const message = printable(
    messageOf(error instanceof UserError ? error : explainFault(error)).replace(/^error: /, ''),
  );
  // Commander has printed its own.
  if (!(error instanceof CommanderError)) note(`error: ${message}`);
  if (process.env.CAIRNML_DEBUG && error instanceof Error) note(error.stack ?? '');
  const { problems } = error as { problems?: readonly string[] };
  if (process.argv.includes('--json')) printJson({ status: 'failed', error: { message, problems } });
  return error instanceof UserError || error instanceof CommanderError ? 2 : 1;
}

showFetches();
try {
  await createProgram().parseAsync();
} catch (error) {
  process.exitCode = report(error);
}
await flush();
// The user's pipeline is loaded into this process, and may have left a timer or a connection open.
process.exit();
