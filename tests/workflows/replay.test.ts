import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { DefaultLogger, Runtime, Worker } from '@temporalio/worker';
import { expect, it } from 'vitest';
import { builtFile } from '../../src/runtime/processes.ts';
import { RELEASES } from '../releases/releases.ts';

Runtime.install({ logger: new DefaultLogger('ERROR', () => {}), telemetryOptions: { logging: { forward: {} } } });

it.each(RELEASES)('replays every history of $name, and notices one that differs', async ({ dir, read }) => {
  const recorded = readdirSync(join(dir, 'histories')).map((name) => ({
    workflowId: name.replace('.json', ''),
    history: JSON.parse(read(`histories/${name}`)),
  }));
  const altered = {
    workflowId: 'altered',
    history: JSON.parse(read('histories/completed.json').replace('"model:fit"', '"other"')),
  };

  const options = { workflowBundle: { codePath: builtFile('workflow-bundle.js') } };
  const errors = {};
  for await (const { workflowId, error } of Worker.runReplayHistories(options, [...recorded, altered]))
    errors[workflowId] = error?.message;
  expect(errors).toStrictEqual({
    ...Object.fromEntries(recorded.map(({ workflowId }) => [workflowId, undefined])),
    altered: expect.stringMatching(/nondeterminism/i),
  });
});
