// The trial rate of two one-core workers against that of one. It needs an idle machine with at least two cores.
// node bench/scale/trial-rate.mjs [--trials 24] [--rounds 3]
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { dataFile, settings, withWorkspace } from './workspace.mjs';

const option = (value) => ({ type: 'string', default: value });
const { values } = parseArgs({ options: { trials: option('24'), rounds: option('3') } });
const trials = Number(values.trials);

// One seed and one parallelism, so that both sides run the very same trials.
const PIPELINE = `import { definePipeline, holdOut, sql } from 'cairnml';
import { LightGBMClassifier, Pipeline, VectorAssembler } from 'cairnml/ml';
const inputCols = ['hour', 'weekday', 'day', 'distance'];
export default definePipeline({
  name: 'trial-rate',
  path: {},
  marts: { rawToIntermediate: [{ inputs: ['raw_flights'], output: 'flights', build: ([flights]) => sql\`
    select row_number() over () as id, hour(date) as hour, isodow(date) as weekday, dayofyear(date) as day, distance,
      delay > 15 as late from \${flights} limit 500000\` }] },
  features: [{ inputs: ['flights'], output: 'known', joinKeys: ['id'], build: ([rows]) => rows.drop('late') }],
  label: { inputs: ['flights'], output: 'lateness', joinKeys: ['id'], build: ([rows]) => rows.select('id', 'late') },
  model: {
    split: holdOut(),
    estimator: { name: 'delay', build: ({ params }) => new Pipeline({ stages: [
      new VectorAssembler({ inputCols, outputCol: 'features' }),
      new LightGBMClassifier({ labelCol: 'late', numIterations: 100, learningRate: params.learningRate }),
    ] }) },
    tuning: {
      score: 'auc',
      space: { learningRate: { float: [0.02, 0.3], log: true } },
      optimize: { nTrials: ${trials}, parallelism: 4 },
    },
  },
});`;

function trialsPerMinute(workers) {
  return withWorkspace(async ({ dir, cairnml }) => {
    writeFileSync(join(dir, 'pipeline.ts'), PIPELINE);
    writeFileSync(join(dir, 'conf/base/parameters.yml'), 'seed: 1\ntrainRatio: 0.8\nlearningRate: 0.1\n');
    // Only for its server: its own worker serves another queue.
    const env = { TEMPORAL_ADDRESS: (await cairnml(['dev'])).address };
    const engine = settings({ 'engine.threads': 1, 'engine.taskQueue': 'bench' });
    await Promise.all(Array.from({ length: workers }, () => cairnml(['worker', ...engine], env, 'ignore')));
    const source = settings({ 'catalog.raw_flights.filepath': dataFile('flights-3m.parquet') });
    const { nodes } = await cairnml(['run', '--tags', 'train', ...engine, ...source], env, 'ignore');
    return trials / (nodes.find(({ stage }) => stage === 'tuning').ms / 60_000);
  });
}

const ratios = [];
for (let round = 1; round <= Number(values.rounds); round++) {
  const [one, two] = [await trialsPerMinute(1), await trialsPerMinute(2)];
  ratios.push(two / one);
  console.log(`round ${round}: ${one.toFixed(1)} trials a minute on one worker, ${two.toFixed(1)} on two`);
}
console.log(`median ratio: ${ratios.sort((a, b) => a - b)[ratios.length >> 1].toFixed(2)}`);
