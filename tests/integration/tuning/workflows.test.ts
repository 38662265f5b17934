import { existsSync, rmSync } from 'node:fs';
import { expect, it, vi } from 'vitest';
import { churnFiles } from '../../support/churn.ts';
import { createProject } from '../../support/project.ts';

/** The score notes each trial that it finishes, and holds trial 13 up for as long as a file says so. */
function study(slowParity) {
  return createProject({
    ...churnFiles({
      top: "import { appendFileSync, existsSync, writeFileSync } from 'node:fs';\nimport { setTimeout as sleep } from 'node:timers/promises';",
      model: `{ split: holdOut(), estimator, tuning: {
        study: { seed: 5, direction: 'minimize' },
        optimize: { nTrials: 20, parallelism: 3 },
        space: { regParam: { float: [1e-4, 1], log: true } },
        score: async (predictions, { trial }) => {
          if (trial.number % 2 === ${slowParity}) await sleep(200);
          while (trial.number === 13 && existsSync('hold')) { writeFileSync('held', ''); await sleep(50); }
          appendFileSync('scored', trial.number + ' ');
          return (await ml.computeMetrics(predictions, ['logLoss'], { task: 'classification', labelCol: 'label', probabilityCol: 'probability' })).logLoss;
        },
      } }`,
    }),
    'conf/base/engine.yml': 'threads: 3',
  });
}

function trialsOf(project) {
  const { trials, bestTrial } = JSON.parse(project.read('output/08_reporting/tuning/study.json'));
  return { bestTrial, trials: trials.map(({ number, params, value }) => ({ number, params, value })) };
}

it('gives the same trials and winner whichever trials are slow, and after a kill', { timeout: 400_000 }, async () => {
  const [steady, killed] = [study(1), study(0)];
  const args = ['run', '--tags', 'train', '--json'];
  expect((await steady.cairnml(args)).json.status).toBe('completed');

  killed.write({ hold: '' });
  const first = killed.spawn(args);
  const hasReached = () =>
    expect(existsSync(killed.path('held')) && killed.read('scored')).toMatch(/(?=.* 14 )(?=.* 15 )/);
  await vi.waitFor(hasReached, { timeout: 200_000, interval: 100 });
  first.child.kill('SIGKILL');
  await first.ended;
  await vi.waitFor(
    async () => expect((await killed.cairnml(['runs', 'list', '--json'])).json[0].status).toBe('interrupted'),
    60_000,
  );
  rmSync(killed.path('hold'));
  const resumed = await killed.cairnml(['resume', '--json']);
  expect(resumed.json.status).toBe('completed');
  expect(resumed.stderr).toMatch(/tuning: .*20 rows, best [\d.]+ in trial \d+/);

  expect(trialsOf(killed)).toEqual(trialsOf(steady));
  expect(trialsOf(steady).trials).toHaveLength(20);
  const scored = killed.read('scored').trim().split(' ').map(Number);
  expect(scored.filter((number) => number <= 12).sort((a, b) => a - b)).toEqual([...Array(13).keys()]);
});

it('carries large params by reference, and lets params that crash the process fail only their trial', {
  timeout: 400_000,
}, async () => {
  const project = createProject({
    ...churnFiles({
      model: `{ split: holdOut(), estimator, tuning: {
        optimize: { nTrials: 100, parallelism: 2 },
        score: 'logLoss',
        estimatorTrial: ({ params, trial }) => {
          trial.suggestCategorical('note', ['a', 'b'].map((letter) => letter.repeat(50_000)));
          return estimator.build({ params: { ...params, regParam: trial.suggestFloat('regParam', 0, 1) } });
        },
        trainOnlyTrial: (table, { trial }) => (trial.number === 3 ? table.mapRows(() => process.abort()) : table),
      } }`,
    }),
    'conf/base/engine.yml': 'retry: { attempts: 2, initialSeconds: 0.1 }',
  });
  const { json } = await project.cairnml(['run', '--tags', 'train', '--json']);
  expect(json).toMatchObject({
    status: 'completed',
    warnings: [{ message: expect.stringMatching(/^1 of 100 trials failed.*SIGABRT/s) }],
  });
});
