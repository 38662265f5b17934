// Usage: run.ts [BENCHMARK,…] [SEARCHER,…]. Prints one line of JSON for each pair. See docs/samplers.md.

import { quantile } from '../../src/tuning/statistics.ts';
import { movieRatings } from './movie-ratings.ts';
import { type Problem, SEARCHERS, type Searcher } from './searchers.ts';
import { branin, hartmann6, rosenbrock } from './test-functions.ts';

type Benchmark = (searcher: Searcher, name: string) => Promise<object>;

function quartiles(values: readonly number[]): number[] {
  return [0.25, 0.5, 0.75].map((share) => Number(quantile(values, share).toPrecision(4)));
}

/** The quartiles over the seeds of the best loss after each number of trials. */
async function bestLosses(searcher: Searcher, problem: Problem, seeds: number, marks: readonly number[]) {
  const studies: number[][] = [];
  for (let seed = 0; seed < seeds; seed++) {
    studies.push((await searcher.search(problem, seed, marks.at(-1)!)).map(({ loss }) => loss));
  }
  const after = (mark: number) => quartiles(studies.map((losses) => Math.min(...losses.slice(0, mark))));
  return { seeds, ...Object.fromEntries(marks.map((mark) => [`after${mark}`, after(mark)])) };
}

function regret(problem: Problem): Benchmark {
  return (searcher, name) => bestLosses(searcher, problem, 100, name === 'bayesian' ? [50] : [50, 100]);
}

const BENCHMARKS: Record<string, Benchmark> = {
  branin: regret(branin),
  hartmann6: regret(hartmann6),
  rosenbrock4: regret(rosenbrock(4)),
  lightgbm: async (searcher) => bestLosses(searcher, await movieRatings(), 20, [25, 50]),
  async speed(searcher) {
    const steps = await searcher.search(rosenbrock(10), 0, 1025);
    return { msAroundTrial1000: quartiles(steps.slice(-50).map(({ ms }) => ms)) };
  },
};

function chosen<T>(known: Record<string, T>, list: string | undefined): [string, T][] {
  return (list?.split(',') ?? Object.keys(known)).map((name) => {
    if (known[name]) return [name, known[name]];
    throw new Error(`unknown name "${name}". Choose from ${Object.keys(known).join(', ')}.`);
  });
}

for (const [benchmark, measure] of chosen(BENCHMARKS, process.argv[2])) {
  for (const [name, open] of chosen(SEARCHERS, process.argv[3])) {
    using searcher = open();
    console.log(JSON.stringify({ benchmark, searcher: name, ...(await measure(searcher, name)) }));
  }
}
