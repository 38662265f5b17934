import fc from 'fast-check';
import { expect, it } from 'vitest';
import { loadModel } from '../../../src/client/index.ts';
import { readingAt } from '../../support/clock-changes.ts';
import { complete } from '../../support/in-process.ts';
import { createProject } from '../../support/project.ts';

const ZONE = 'Europe/Paris';
/** Hours around the autumn change of the clocks, without the one that they show twice. */
const instantOf = (n) => Date.parse('2025-10-26T01:00Z') + (n % 2 ? n : -n - 4) * 1_200_000;
const iso = (n) => new Date(instantOf(n)).toISOString();
const times = (n) => [readingAt(instantOf(n), ZONE), iso(n), new Date(instantOf(n)), iso(n).replace('.000Z', '+00:00')];
const day = (n) => `2025-10-${String(10 + n).padStart(2, '0')}`;

/** For each type: its value for the number `n` in SQL, and the ways in which a caller may write that. */
const INPUTS = {
  FLOAT: ['n / 10', (n) => [n / 10, Math.fround(n / 10)]],
  DOUBLE: ['n / 7', (n) => [n / 7]],
  BIGINT: ['9007199254740993 + n', (n) => [9007199254740993n + BigInt(n), String(9007199254740993n + BigInt(n))]],
  'DECIMAL(9,2)': ['n / 4', (n) => [n / 4, (n / 4).toFixed(4)]],
  BOOLEAN: ['n % 2', (n) => [n % 2 === 1]],
  VARCHAR: ["'é ' || n", (n) => [`é ${n}`]],
  BLOB: ["unhex('ff3' || n % 10)", (n) => [Uint8Array.of(255, 48 + (n % 10)), `\\xFF${n % 10}`]],
  DATE: ["DATE '2025-10-10' + n", (n) => [day(n), new Date(day(n)), `${day(n)}T00:00:00Z`]],
  TIME: ["TIME '09:00' + to_seconds(n)", (n) => [`09:00:${String(n).padStart(2, '0')}`]],
  INTERVAL: ['to_hours(n)', (n) => [`${n} hours`, `${n}:00:00`]],
  TIMESTAMPTZ: ['moment', times],
  TIMESTAMP: ['moment', times],
  TIMESTAMP_NS: ['moment::TIMESTAMP', times],
  'TIMESTAMP[]': ['[moment, NULL]', (n) => times(n).map((time) => [time, null])],
  'TIMESTAMPTZ[]': ['[moment]', (n) => times(n).map((time) => [time])],
  'BLOB[]': ["[unhex('ff00')]", () => [[Uint8Array.of(255, 0)]]],
  'STRUCT(x FLOAT, "a b" TIMESTAMP)': [
    "{'x': n / 10, 'a b': moment}",
    (n) => times(n).map((time) => ({ 'a b': time, x: n / 10 })),
  ],
  'MAP(INTEGER, DATE)': [
    "MAP {n: DATE '2025-10-10' + n}",
    (n) => [{ [n]: day(n) }, [{ key: n, value: new Date(day(n)) }]],
  ],
};
const COLUMNS = Object.entries(INPUTS).map(([type, [value, spellings]], index) => ({
  name: `c${index}`,
  type,
  value,
  spellings,
}));

it("gives the batch run's prediction for every type of input, in every spelling", async () => {
  // The model predicts a hash of its inputs, so it sees a change in any digit.
  const hashing = `SELECT *, [(hash(${COLUMNS.map(({ name }) => name)}) % 1000000)::DOUBLE] AS features FROM __THIS__`;
  const project = createProject({
    'conf/base/engine.yml': `timeZone: ${ZONE}`,
    'conf/base/catalog.yml': 'numbers: { type: csv, filepath: numbers.csv }',
    'numbers.csv': `n,moment\n${Array.from({ length: 16 }, (_, n) => `${n},${iso(n)}`).join('\n')}\n`,
    'pipeline.ts': `import { definePipeline, sql } from 'cairnml';
      import * as ml from 'cairnml/ml';
      const Echo = ml.defineRegressor({ name: 'Echo', fit: () => 0, predict: ([hash]) => hash });
      export default definePipeline({
        name: 'echo',
        path: {},
        targetUser: {
          inputs: ['numbers'],
          output: 'rows',
          keys: ['n'],
          build: ([numbers]) => sql\`SELECT n, 0 AS label, ${COLUMNS.map(({ name, type, value }) => `(${value})::${type} AS ${name}`)}
            FROM (SELECT n::INTEGER AS n, moment FROM \${numbers})\`,
        },
        model: { estimator: { name: 'model', build: () => new ml.Pipeline({ stages: [new ml.SQLTransformer({ statement: ${JSON.stringify(hashing)} }), new Echo()] }) } },
      });`,
  });
  const run = await complete(project);
  const batch = (await run.rows('predictions_test')).map(({ prediction }) => ({ prediction }));
  expect(new Set(batch.map(({ prediction }) => prediction)).size).toBe(16);
  const model = loadModel('echo', { project: project.dir });
  expect(await model.predict(await run.rows('model_input_test'))).toEqual(batch);
  await fc.assert(
    fc.asyncProperty(fc.nat(15), fc.infiniteStream(fc.nat(11)), async (n, choices) => {
      const row = COLUMNS.map(({ name, spellings }) => [
        name,
        spellings(n)[choices.next().value % spellings(n).length],
      ]);
      expect(await model.predict([Object.fromEntries(row)])).toEqual([batch[n]]);
    }),
    { seed: 1, numRuns: 60 },
  );
});
