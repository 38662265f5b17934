import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Command, InvalidArgumentError, Option } from 'commander';
import { packageRoot } from '../values/package-root.ts';
import { printText } from './output/terminal.ts';

// Each command's module is loaded only when it runs, which keeps --help quick.

function wholeNumber(text: string): number {
  if (/^\d+$/.test(text)) return Number(text);
  throw new InvalidArgumentError('Give a whole number.');
}

function port(text: string): number {
  if (wholeNumber(text) <= 65_535) return Number(text);
  throw new InvalidArgumentError('A port is at most 65535.');
}

function commaList(text: string, earlier: readonly string[] = []): string[] {
  return [...earlier, ...text.split(',').flatMap((tag) => tag.trim() || [])];
}

/** A command with the flags that all share. */
function command(parent: Command, name: string, description: string, example: string): Command {
  return parent
    .command(name)
    .description(description)
    .option('--env <name>', 'merge conf/<name> over conf/base')
    .option(
      '--set <key=value>',
      'override a param, or engine.* or catalog.* (repeatable)',
      (text, earlier: string[] = []) => [...earlier, text],
    )
    .option('--json', 'print one JSON value on stdout')
    .addHelpText('after', `\nExample:\n  cairnml ${example}`);
}

/** A command that works on the project rather than on one pipeline. */
function projectCommand(parent: Command, name: string, description: string, example: string): Command {
  return command(parent, name, description, example).option(
    '--file <file>',
    "the pipeline whose project is meant, if not this folder's",
  );
}

function withFile(target: Command): Command {
  return target.argument('[file]', "the pipeline's file, or a recipe's folder (default: the project's pipeline.ts)");
}

function withTags(target: Command): Command {
  return target.option(
    '--tags <a,b>',
    'train, predict, evaluate, mart or your own (default: those it can serve)',
    commaList,
  );
}

function withPlanFlags(target: Command): Command {
  return withTags(withFile(target))
    .option('--mode <mode>', "a recipe's mode, in place of tags: featurePipeline, train or score")
    .option('--run-date <time>', "the run's nominal time, such as 2026-01-31 (default: now)")
    .option('--model <ref>', "predict with an alias, a version or a run's model (default: this experiment's newest)")
    .option('--no-cache', 'reuse nothing from other runs');
}

function withStartFlags(target: Command): Command {
  return target
    .option('--detach', 'start the run and return')
    .option('--worker', 'on an outside server, start a worker for this run');
}

function addSetUpCommands(program: Command): void {
  program
    .command('init')
    .description('make a project that runs as it is, from your own file or from made-up data')
    .argument('<dir>', "the project's folder")
    .option('--from <file>', 'a CSV, Parquet, JSON, Arrow or Excel file')
    .option('--label <column>', 'the column to predict')
    .addOption(new Option('--task <task>', "default: by the label's values").choices(['classification', 'regression']))
    .addOption(new Option('--model <model>', 'default: auto, an ensemble').choices(['auto', 'lightgbm', 'linear']))
    .option('--header', 'the file has a header (default: detected)')
    .option('--no-header', 'it has none, so its columns are column1, column2 and so on')
    .option('--json', 'print one JSON value on stdout')
    .addHelpText('after', '\nExample:\n  cairnml init churn --from customers.csv --label churned')
    .action(async (dir, flags) => (await import('./commands/init.ts')).init(dir, flags));
  projectCommand(program, 'doctor', 'check this machine, the server and the store', 'doctor --fetch')
    .option('--fetch', 'download the native tools now, for a machine that will be offline')
    .action(async (flags) => (await import('./commands/doctor.ts')).doctor(flags));
}

function addRunCommands(program: Command): void {
  withStartFlags(withPlanFlags(command(program, 'run', 'run a pipeline', 'run --tags train --set seed=7')))
    .option('--run-id <id>', 'name the run; starting twice with one id starts one run')
    .option('--webhook <url>', 'tell this address of failure, drift and promotion')
    .option('--watch', 'stay up, and run again when code, config or data changes')
    .action(async (file, flags) =>
      flags.watch
        ? (await import('./commands/run-watch.ts')).runWatching(file, flags)
        : (await import('./commands/run.ts')).run(file, flags),
    );
  withPlanFlags(
    command(program, 'check', 'plan only: show what would run or be reused, and why', 'check --tags predict'),
  ).action(async (file, flags) => (await import('./commands/check.ts')).check(file, flags));
  withStartFlags(
    projectCommand(program, 'resume', 'continue a run from its checkpoints, or watch a live one', 'resume'),
  )
    .argument('[run]', 'default: the newest unfinished run')
    .action(async (runId, flags) => (await import('./commands/run.ts')).resume(runId, flags));
  projectCommand(program, 'cancel', 'stop a run, keeping its checkpoints', 'cancel churn-20260131-060000-1a2b3c')
    .argument('<run>')
    .action(async (runId, flags) => (await import('./commands/cancel.ts')).cancel(runId, flags));
}

function addHistoryCommands(program: Command): void {
  const runs = program.command('runs').description('list and inspect runs');
  projectCommand(runs, 'list', 'list runs, newest first', 'runs list --limit 5')
    .option('--limit <n>', 'how many', wholeNumber, 50)
    .action(async (flags) => (await import('./commands/runs.ts')).list(flags));
  projectCommand(runs, 'show', "show a run's params, code, inputs, steps, metrics and logs", 'runs show')
    .argument('[run]', 'default: the newest')
    .action(async (runId, flags) => (await import('./commands/runs.ts')).show(runId, flags));
  projectCommand(runs, 'compare', 'show metrics side by side, and what else differs', 'runs compare first second')
    .argument('<runs...>', 'two or more')
    .action(async (runIds, flags) => (await import('./commands/runs-compare.ts')).compare(runIds, flags));
  projectCommand(program, 'report', "write a run's HTML report again, and print its path", 'report --output run.html')
    .argument('[run]', 'default: the newest')
    .option('--output <file>', "default: in the run's 08_reporting")
    .option('--mlflow', 'also log the run to MLflow, as after an outage')
    .action(async (runId, flags) => (await import('./commands/report.ts')).report(runId, flags));
  projectCommand(program, 'explain', 'show why test rows got their predictions', 'explain --where "id = 42"')
    .argument('[run]', 'default: the newest that predicted')
    .option('--run <run>', 'the same as the argument')
    .option('--where <sql>', "a condition on the rows' columns and predictions (default: all rows)")
    .option('--limit <n>', 'how many rows', wholeNumber, 10)
    .option('--top <n>', 'how many columns to print for a row; --json gives all', wholeNumber, 10)
    .action(async (runId, flags) => (await import('./commands/explain.ts')).explain(runId, flags));
  projectCommand(program, 'gc', 'remove old runs and the objects that nothing needs', 'gc --keep 5 --dry-run')
    .option('--keep <n>', "how many of each pipeline's newest runs stay", wholeNumber, 10)
    .option('--older-than <age>', 'remove only runs older than this, such as 30d')
    .option('--dry-run', 'only say what would go')
    .action(async (flags) => (await import('./commands/gc.ts')).gc(flags));
  const data = program.command('data').description('look at data');
  projectCommand(
    data,
    'show',
    "show how a file, a catalog entry or a run's data set is read",
    'data show data/customers.csv',
  )
    .argument('<name-or-file>')
    .option('--limit <n>', 'how many rows', wholeNumber, 10)
    .option('--run <run>', 'the data set of this run (default: the newest that has it)')
    .option('--header', 'the file has a header (default: detected)')
    .option('--no-header', 'it has none, so its columns are column1, column2 and so on')
    .action(async (name, flags) => (await import('./commands/data-show.ts')).dataShow(name, flags));
}

function addScheduleCommands(program: Command): void {
  const schedule = program.command('schedule').description('run a pipeline on a timetable');
  const load = () => import('./commands/schedule.ts');
  const create = command(
    schedule,
    'create',
    'publish the pipeline and schedule it',
    'schedule create nightly --cron "0 2 * * *" --tags train',
  );
  withTags(withFile(create.argument('<id>')))
    .option('--cron <expression>', 'when to fire, such as "0 6 * * MON"')
    .option('--every <interval>', 'or how often, such as 6h')
    .option('--time-zone <zone>', "for --cron (default: engine.yml's)")
    .option('--overlap <policy>', 'skip, buffer-one, buffer-all, cancel-other or allow-all (default: skip)')
    .option('--catch-up <age>', 'how late a missed firing may still start (default: 10m)')
    .option('--webhook <url>', "hears of failure, drift and promotion; may be ${env:NAME} (default: engine.yml's)")
    .option('--paused', 'create it paused')
    .option('--update', "replace the schedule of this id, with today's code and config")
    .action(async (id, file, flags) => (await load()).create(id, file, flags));
  projectCommand(schedule, 'list', 'list schedules, with their next and last runs', 'schedule list').action(
    async (flags) => (await load()).list(flags),
  );
  const changes = {
    pause: 'stop firing',
    unpause: 'fire again',
    trigger: 'fire once, now',
    delete: 'remove a schedule',
  } as const;
  for (const [action, description] of Object.entries(changes)) {
    projectCommand(schedule, action, description, `schedule ${action} nightly`)
      .argument('<id>')
      .action(async (id, flags) => (await load()).change(action as keyof typeof changes, id, flags));
  }
  projectCommand(
    schedule,
    'backfill',
    'fire for past times, one run after another',
    'schedule backfill nightly --from 2026-01-01 --to 2026-01-08',
  )
    .argument('<id>')
    .requiredOption('--from <time>', 'the first nominal time')
    .requiredOption('--to <time>', 'the last nominal time; a date alone counts to its end')
    .action(async (id, flags) => (await load()).backfill(id, flags));
  withFile(
    command(program, 'publish', 'store the code and config, for other workflows to run', 'publish --env prod --json'),
  ).action(async (file, flags) => (await import('./commands/schedule.ts')).publish(file, flags));
}

function addModelCommands(program: Command): void {
  const models = program.command('models').description('list trained models and move their aliases');
  const load = () => import('./commands/models.ts');
  const withAlias = (target: Command): Command => target.option('--alias <name>', 'the alias to move', 'production');
  projectCommand(models, 'list', 'list versions, newest first', 'models list')
    .argument('[name]', "a pipeline's name (default: all)")
    .action(async (name, flags) => (await load()).list(name, flags));
  projectCommand(
    models,
    'show',
    "show a version's inputs, metrics and lineage, and the aliases' history",
    'models show 3',
  )
    .argument('[model]', 'a version, alias or run id, after name@ if there are several models')
    .action(async (ref, flags) => (await load()).show(ref, flags));
  withAlias(projectCommand(models, 'promote', 'point an alias at a version', 'models promote churn@3'))
    .argument('<model>', 'a version, alias or run id, after name@ if there are several models')
    .action(async (ref, flags) => (await load()).promote(ref, flags));
  withAlias(projectCommand(models, 'rollback', "undo an alias's last promotion", 'models rollback churn'))
    .argument('[name]', "a pipeline's name, if there are several")
    .action(async (name, flags) => (await load()).rollback(name, flags));
  projectCommand(program, 'serve', 'answer requests for predictions and runs over HTTP', 'serve --port 8400')
    .option('--host <address>', 'any but loopback needs a token in CAIRNML_TOKEN', '127.0.0.1')
    .option('--port <n>', '0 takes any that is free', wholeNumber, 8400)
    .option('--allow-host <a,b>', 'further names by which clients reach the server', commaList)
    .option('--max-body <bytes>', "the largest request's size", wholeNumber, 1_048_576)
    .option('--max-queue <n>', 'how many requests may wait at once', wholeNumber, 256)
    .action(async (flags) => (await import('./commands/serve.ts')).serve(flags));
}

function addServiceCommands(program: Command): void {
  projectCommand(program, 'dev', 'keep the embedded server, its UI and a worker up', 'dev')
    .option('--port <n>', "the server's port (default: the last one, or any that is free)", port)
    .option('--ui-port <n>', "the UI's port (default: 8233, or any that is free)", port)
    .action(async (flags) => (await import('./commands/dev.ts')).dev(flags));
  projectCommand(
    program,
    'worker',
    'serve runs on the server that TEMPORAL_ADDRESS names',
    'worker --task-queue big-machines',
  )
    .option('--task-queue <name>', "default: engine.yml's taskQueue, else cairnml")
    .option('--drain-seconds <n>', 'how long running steps may go on after SIGTERM', wholeNumber, 300)
    .option('--port <port>', 'answer /health and /metrics on this port', port)
    .option('--host <address>', 'the address for --port', '127.0.0.1')
    .action(async (flags) => (await import('./commands/worker.ts')).worker(flags));
}

export function createProgram(): Command {
  const { version, description } = JSON.parse(readFileSync(join(packageRoot(), 'package.json'), 'utf8'));
  const program = new Command('cairnml')
    .description(description)
    .version(version)
    .configureOutput({ writeOut: (text) => printText(text.trimEnd()) })
    .addHelpText('after', '\nExit codes: 0 done, 1 the run failed or was cancelled, 2 bad usage, config or plan.')
    .exitOverride();
  addSetUpCommands(program);
  addRunCommands(program);
  addHistoryCommands(program);
  addScheduleCommands(program);
  addModelCommands(program);
  addServiceCommands(program);
  return program;
}
