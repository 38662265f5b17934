import { spawn } from 'node:child_process';
import { once } from 'node:events';

const timeRatio = (over, under) => (round) => round[over].seconds / round[under].seconds;
/** How many times as fast as a peer one of cairnml's runs is. */
const speed = (peer, atLeast, own = 'cairnml') => ({ ratio: timeRatio(peer, own), atLeast });
const stepSeconds = ({ cairnml }) => cairnml.result.nodes.find(({ stage }) => stage === 'feature').ms / 1000;
const fitSeconds = (round) => round['bare script'].result.fitSeconds;
const memoryRatio = (measure) => ({ ratio: (round) => round.cairnml[measure] / round.Kedro[measure], atMost: 1 });

/** Each case lists its contestants, which take turns to go first. A rerun follows the one before it, and keeps its store. */
export function cases({ python, work }) {
  const cairnml = (file, ...settings) => [
    ...[process.execPath, '../../dist/cli.js', 'run', file, '--json'],
    ...[`engine.store=${JSON.stringify(`${work}/store`)}`, ...settings].flatMap((setting) => ['--set', setting]),
  ];
  const flights = (...settings) => cairnml('../../examples/flight-delay.ts', ...settings);
  const peers = (algorithm) => [
    { name: 'bare script', command: [python, 'flights_polars.py', algorithm] },
    { name: 'Kedro', command: [python, 'flights_kedro.py', algorithm, work] },
  ];
  const spark = (algorithm) => ({ name: 'PySpark', command: [python, 'flights_spark.py', algorithm, work] });
  const growth = (name, small, large) => ({
    name: `growth-${name}`,
    contestants: [small, large].map((settings) => ({
      name: settings.at(-1),
      command: cairnml('growth.ts', ...settings),
    })),
    ratios: { 'times the time': { ratio: timeRatio(large.at(-1), small.at(-1)), atMost: 12 } },
  });
  const trials = (count) => ['tuning.enabled=true', `tuning.nTrials=${count}`];

  async function startDev() {
    const dev = spawn(process.execPath, ['../../dist/cli.js', 'dev'], { stdio: ['ignore', 'pipe', 'inherit'] });
    await once(dev.stdout, 'data');
    return () => dev.kill() && once(dev, 'close');
  }

  return [
    {
      name: 'lightgbm',
      tolerance: 0.002,
      contestants: [
        { name: 'cairnml', command: flights() },
        { name: 'nothing changed', command: flights(), isRerun: true },
        { name: 'a model param changed', command: flights('lightgbm.learningRate=0.101'), isRerun: true },
        ...peers('lightgbm'),
      ],
      ratios: {
        'as fast as the bare script': speed('bare script', 0.95),
        'as fast as Kedro': speed('Kedro', 1.3),
        'times the fit alone': { ratio: (round) => round.cairnml.seconds / fitSeconds(round), atMost: 1.5 },
        'unchanged, as fast as Kedro': speed('Kedro', 10, 'nothing changed'),
        // A run that reuses everything is all start-up.
        'a changed param, less start-up, times the fit': {
          ratio: (round) =>
            (round['a model param changed'].seconds - round['nothing changed'].seconds) / fitSeconds(round),
          atMost: 1.25,
        },
      },
    },
    {
      name: 'memory',
      tolerance: 0.002,
      isAboutMemory: true,
      contestants: [{ name: 'cairnml', command: flights() }, ...peers('lightgbm')],
      ratios: { "times Kedro's RSS": memoryRatio('residentGb'), "times Kedro's PSS": memoryRatio('proportionalGb') },
    },
    {
      name: 'logistic',
      tolerance: 0.0002,
      contestants: [
        { name: 'cairnml', command: flights('algorithm=logistic') },
        ...peers('logistic'),
        spark('logistic'),
      ],
      ratios: {
        'as fast as the bare script': speed('bare script', 0.85),
        'as fast as Kedro': speed('Kedro', 1.5),
        'as fast as PySpark': speed('PySpark', 10),
      },
    },
    // Spark's trees are another algorithm, so only roughly the same scores can be asked for.
    {
      name: 'spark-trees',
      tolerance: 0.03,
      contestants: [{ name: 'cairnml', command: flights() }, spark('lightgbm')],
      ratios: { 'as fast as PySpark': speed('PySpark') },
    },
    {
      name: 'telco',
      tolerance: 0.0005,
      needs: 'TELCO_CSV',
      contestants: [
        { name: 'cairnml', command: cairnml('telco.ts') },
        // The first run warms the worker up, as any earlier run of the day would have.
        { name: 'with dev up', command: cairnml('telco.ts'), startDev },
        { name: 'Kedro', command: [python, 'telco_kedro.py', process.env.TELCO_CSV, work] },
      ],
      ratios: { 'as fast as Kedro': speed('Kedro', 1), 'with dev up': speed('Kedro', undefined, 'with dev up') },
    },
    {
      name: 'edit-loop',
      needs: 'TELCO_CSV',
      contestants: [
        { name: 'cairnml', command: [process.execPath, 'edit-loop.mjs', process.env.TELCO_CSV, `${work}/telco`] },
        { name: 'Kedro', command: [python, 'telco_kedro.py', process.env.TELCO_CSV, work] },
      ],
      ratios: {
        "an edit, times Kedro's job": {
          ratio: (round) => round.cairnml.result.editSeconds / round.Kedro.seconds,
          atMost: 0.25,
        },
      },
    },
    {
      name: 'trials',
      tolerance: 0.002,
      setUp: [python, 'trials_optuna.py', '.peers/flights-300k.parquet', '--make'],
      contestants: [
        { name: 'cairnml', command: cairnml('trials.ts') },
        { name: 'Optuna', command: [python, 'trials_optuna.py', '.peers/flights-300k.parquet'] },
      ],
      ratios: { 'as fast as Optuna': speed('Optuna', 1.25) },
    },
    {
      name: 'windows',
      setUp: [python, 'windows_polars.py', work, ...cairnml('windows.ts')],
      contestants: [
        { name: 'cairnml', command: cairnml('windows.ts') },
        { name: 'Polars', command: [python, 'windows_polars.py', work] },
      ],
      ratios: {
        "the step, times Polars' reading, computing and writing": {
          ratio: (round) => stepSeconds(round) / round.Polars.result.stepSeconds,
          atMost: 2,
        },
        'the step, times Polars without the writing': {
          ratio: (round) => stepSeconds(round) / round.Polars.result.computeSeconds,
          atMost: 2,
        },
        'the whole run, times the script': { ratio: timeRatio('cairnml', 'Polars') },
      },
    },
    {
      name: 'wide',
      tolerance: 0.002,
      setUp: [python, 'wide_pandas.py', '.peers/wide.csv', '--make'],
      contestants: [
        { name: 'cairnml', command: cairnml('wide.ts') },
        { name: 'pandas', command: [python, 'wide_pandas.py', '.peers/wide.csv'] },
      ],
      ratios: { 'times the script': { ratio: timeRatio('cairnml', 'pandas'), atMost: 2 } },
    },
    { name: 'wide-growth', script: [python, 'bench/peers/wide_growth.py', process.execPath, work] },
    { name: 'logistic-fit', script: [python, 'bench/logistic-fit/compare.py'] },
    { name: 'tree-scoring', script: [process.execPath, 'bench/tree-scoring/run.mjs'] },
    growth('rows', ['rows=300000'], ['rows=3000000']),
    growth('features', ['rows=200000', 'features=10'], ['rows=200000', 'features=100']),
    growth('trials', trials(10), trials(100)),
  ];
}
