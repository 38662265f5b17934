// Plans a run, watches it and reads its results: node examples/client/run.js [pipeline.ts]
import { loadPipeline } from 'cairnml/client';

const pipeline = await loadPipeline(process.argv[2] ?? new URL('../flight-delay.ts', import.meta.url));
const plan = await pipeline.make({ tags: ['train', 'predict', 'evaluate'] });
const run = await plan.start();

for await (const { nodes } of run.progress()) {
  const done = nodes.filter(({ status }) => status === 'ran' || status === 'reused');
  console.error(`${done.length} of ${nodes.length} steps are done`);
}

const { status, metrics, error } = await run.result();
if (status !== 'completed') throw new Error(error?.message ?? status);
const predictions = await run.load('predictions_test');
console.log(JSON.stringify({ metrics, predictions: await predictions.count() }));
