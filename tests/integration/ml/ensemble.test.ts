import { expect, it } from 'vitest';
import { churnFiles } from '../../support/churn.ts';
import { createLiveProject } from '../../support/live-project.ts';

// Its second fit kills its own process. The file `fits` gets a letter for each fit that is begun.
const FRAGILE = `import * as fs from 'node:fs';
const Fragile = ml.defineClassifier({
  name: 'Fragile',
  fit({ labels }) {
    fs.appendFileSync('fits', 'x');
    if (fs.readFileSync('fits').length === 2) process.kill(process.pid, 'SIGKILL');
    return labels.reduce((sum, label) => sum + label) / labels.length;
  },
  predict: ([spend], _, share) => [1 - share * 50 / (50 + spend), share * 50 / (50 + spend)],
});`;

const STACK = `{ name: 'stack', build: ({ params }) => new ml.Pipeline({ stages: [
  new ml.VectorAssembler({ inputCols: params.featureCols }),
  new ml.StackingClassifier({ numFolds: 2, estimators: { fragile: new Fragile(), linear: new ml.LogisticRegression() } }),
] }) }`;

it("loses only one member's fit to a kill, and gives the metrics of an unbroken run", async () => {
  const project = createLiveProject({
    ...churnFiles({ top: FRAGILE, model: `{ split: holdOut(), estimator: ${STACK} }` }),
    'conf/base/engine.yml': 'threads: 1\n',
  });
  const killed = await project.json(['run']);
  expect(killed.nodes.filter(({ id }) => id.startsWith('model:member[')).length).toBe(6);
  expect(project.read('fits')).toHaveLength(4);
  expect((await project.json(['run', '--no-cache'])).metrics).toEqual(killed.metrics);
});
