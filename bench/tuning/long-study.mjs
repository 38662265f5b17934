// Runs a study of many tiny trials on the embedded server, and prints what the orchestration of a trial costs as the
// study grows, and the longest history. Usage: node bench/tuning/long-study.mjs [TRIALS]
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Client, Connection } from '@temporalio/client';
import { loadPipeline } from 'cairnml/client';

const count = Number(process.argv[2] ?? 5000);
const dir = mkdtempSync(join(tmpdir(), 'cairnml-study-'));
mkdirSync(join(dir, 'conf/base'), { recursive: true });
writeFileSync(
  join(dir, 'pipeline.ts'),
  `import { sql } from 'cairnml';
  import { defineTransformer } from 'cairnml/ml';
  const Constant = defineTransformer({ name: 'Constant', params: {}, transform: (table) => table.withColumn('prediction', 0) });
  export default {
    name: 'long', path: {},
    targetUser: { inputs: { train: [], val: [] }, output: 'rows', build: () => sql\`select 1 as label\` },
    model: {
      estimator: { name: 'model', build: () => new Constant() },
      tuning: {
        study: { direction: 'minimize', sampler: 'random' },
        optimize: { nTrials: ${count} },
        estimatorTrial: ({ trial }) => (trial.suggestFloat('x', -1, 1), new Constant()),
        score: (_, { trial }) => trial.params.x ** 2,
      },
    },
  };`,
);

const dev = spawn(process.execPath, [fileURLToPath(new URL('../../dist/cli.js', import.meta.url)), 'dev', '--json'], {
  cwd: dir,
});
try {
  const { address } = JSON.parse((await once(dev.stdout, 'data'))[0]);
  const { runId, error, outputDir } = await (await (await loadPipeline(join(dir, 'pipeline.ts'))).make()).run();
  if (error) throw new Error(error.message);

  const { trials } = JSON.parse(readFileSync(join(outputDir, '08_reporting/tuning/study.json'), 'utf8'));
  const endOf = (number) => statSync(join(dir, `.cairnml/runs/${runId}/trials/1/${number}.json`)).mtimeMs;
  const overheads = trials.slice(1).map(({ number, ms }) => endOf(number) - endOf(number - 1) - ms);
  const fifth = Math.ceil(overheads.length / 5);
  for (let start = 0; start < overheads.length; start += fifth) {
    const part = overheads.slice(start, start + fifth).sort((a, b) => a - b);
    console.log(
      `trials from ${start + 1}: a median of ${part[part.length >> 1].toFixed(0)} ms between one's work and the next's`,
    );
  }

  const connection = await Connection.connect({ address });
  const lengths = [];
  for await (const { historyLength } of new Client({ connection }).workflow.list({
    query: "WorkflowType = 'runStudy'",
  }))
    lengths.push(historyLength);
  await connection.close();
  console.log(
    `${trials.length} trials in ${lengths.length} runs of the study workflow, the longest with ${Math.max(...lengths)} events`,
  );
} finally {
  dev.kill();
  await once(dev, 'close');
  rmSync(dir, { recursive: true });
}
