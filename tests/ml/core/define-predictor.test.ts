import { describe, expect, it } from 'vitest';
import { collectWarnings } from '../../../src/errors/warnings.ts';
import { sql, Table } from '../../../src/index.ts';
import * as ml from '../../../src/ml/index.ts';
import { stageContract } from '../../../src/testing/index.ts';
import { assembler } from '../../support/model-run.ts';
import { NearestMean, seededRows } from '../../support/predictors.ts';

const table = assembler().transform(
  Table.fromRows(seededRows(24).map(({ x, z, w, hit }) => ({ x, z, w, label: hit ? 2 : 1 }))),
);
const define = (recipe) => ml.defineClassifier({ name: 'Own', fit: () => 0, predict: () => [0.5, 0.5], ...recipe });

describe("a user's own classifier", () => {
  const checks = stageContract({ stage: new NearestMean(), table }).filter(({ name }) =>
    /schema|saving|order|rows?$/.test(name),
  );
  for (const { name, run } of checks) it(name, run);

  it('gets class indices, sparse features as lists, and the validation rows', async () => {
    const rows = Table.fromRows([
      { kind: 0, label: 5 },
      { kind: 2, label: 7 },
      { kind: 1, label: 7 },
    ]);
    const encoder = await new ml.OneHotEncoder({ inputCol: 'kind', outputCol: 'features', handleInvalid: 'error' }).fit(
      rows,
    );
    const encoded = encoder.transform(rows);
    const Spy = define({ fit: ({ onProgress: _, ...training }) => training });
    const { model } = await new Spy().fitTransform(encoded, { validation: encoded.filter(sql`kind = 1`) });
    expect(model.state.learned).toMatchObject({
      features: [
        [1, 0],
        [0, 0],
        [0, 1],
      ],
      labels: [0, 1, 1],
      classes: ['5', '7'],
      positiveIndex: 1,
      validation: { features: [[0, 1]], labels: [1], weights: [1] },
    });
  });

  it.each([[[0.2]], [[0.7, 0.7]], [0.7]])('may not predict %j', async (result) => {
    const model = await new (define({ predict: () => result }))().fit(table);
    await expect(model.transform(table).toRows()).rejects.toThrow(
      'Own: predict must return 2 probabilities that add up to 1',
    );
  });

  it('is told when its fit ignores the weights', async () => {
    const { warnings } = await collectWarnings(() => new (define())({ weightCol: 'w' }).fit(table));
    expect(warnings).toMatchObject([{ code: 'unusedParam', subject: 'weightCol' }]);
  });
});
