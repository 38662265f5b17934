import { readdirSync, readFileSync } from 'node:fs';
import { DefaultLogger, Runtime, Worker } from '@temporalio/worker';
import { expect, it } from 'vitest';
import { builtFile } from '../../src/runtime/entry-points.ts';

const FOLDER = new URL('../fixtures/histories/', import.meta.url);

it('replays every recorded history, and notices one that differs (npm run fixtures records them anew)', async () => {
  const read = (name) => readFileSync(new URL(name, FOLDER), 'utf8');
  const recorded = readdirSync(FOLDER).map((name) => ({
    workflowId: name.replace('.json', ''),
    history: JSON.parse(read(name)),
  }));
  const altered = {
    workflowId: 'altered',
    history: JSON.parse(read('completed.json').replace('"model:fit"', '"other"')),
  };

  Runtime.install({ logger: new DefaultLogger('ERROR', () => {}), telemetryOptions: { logging: { forward: {} } } });
  const options = { workflowBundle: { codePath: builtFile('workflow-bundle.js') } };
  const errors = {};
  for await (const { workflowId, error } of Worker.runReplayHistories(options, [...recorded, altered]))
    errors[workflowId] = error?.message;
  expect(errors).toStrictEqual({
    ...Object.fromEntries(recorded.map(({ workflowId }) => [workflowId, undefined])),
    altered: expect.stringMatching(/nondeterminism/i),
  });
});
