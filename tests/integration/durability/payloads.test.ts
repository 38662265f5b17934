import { readdirSync, readFileSync, statSync } from 'node:fs';
import { expect, it } from 'vitest';
import { churnFiles } from '../../support/churn.ts';
import { createLiveProject, twoSteps } from '../../support/live-project.ts';
import { holdServer } from '../../support/temporal.ts';

it('lets a secret into no history, log, output or file of the store', async () => {
  const env = { API_TOKEN: 'hunter2-s3cr3t' };
  const body = `console.log('using', params.token);
    console.error(params.token);
    if (attempt === 1) throw Object.assign(new Error('refused ' + params.token), { retryable: true });
    if (attempt === 2) { fs.writeSync(2, params.token); process.abort(); }
    if (attempt === 3) throw new Error('bad token ' + params.token);`;
  const project = createLiveProject(
    twoSteps(body, { params: 'token: ${env:API_TOKEN}', engine: 'retry: { backoff: 1 }' }),
  );
  project.edit('pipeline.ts', 'numbers.withColumn', 'numbers.filter(sql`n::text <> ${params.token}`).withColumn');
  const commands = [
    ['run', '--json'],
    ['runs', 'show', '--json'],
    ['resume'],
    ['schedule', 'create', 'daily', '--every', '1d'],
  ];
  const printed = [];
  for (const args of commands) printed.push(await project.cairnml(args, env));
  expect(printed.map(({ code }) => code)).toEqual([1, 0, 0, 0]);
  expect(printed[0].json.error.message).toContain('bad token ${env:API_TOKEN}');
  expect(JSON.stringify(printed)).not.toContain(env.API_TOKEN);

  const files = readdirSync(project.dir, { recursive: true }).filter((name) => statSync(project.path(name)).isFile());
  const holding = (text) => files.filter((name) => readFileSync(project.path(name)).includes(text));
  // Histories can be read in the server's files, so a secret in one would be found.
  expect(holding('bad token').some((name) => name.includes('temporal'))).toBe(true);
  expect(holding(env.API_TOKEN)).toEqual([]);
});

it('sends only references, even for an encoder of 100,000 categories', async () => {
  const project = createLiveProject({
    ...churnFiles({
      targetUser: "{ inputs: ['items'], output: 'rows', keys: ['id'] }",
      features: undefined,
      label: undefined,
      post: undefined,
      model: `{
        preprocess: { name: 'codes', build: () => new ml.StringIndexer({ inputCol: 'sku', outputCol: 'code' }) },
        estimator,
      }`,
    }),
    'conf/base/catalog.yml': 'items: { type: csv, filepath: items.csv }',
    'conf/base/parameters.yml': 'featureCols: [x]\nregParam: 0.1',
    'items.csv': `id,sku,x,label\n${Array.from({ length: 1e5 }, (_, id) => `${id},a-long-stock-number-${id},${id % 7},${id % 2}`).join('\n')}`,
  });
  const { client } = await holdServer(project);
  const { runId } = await project.json(['run', '--tags', 'train']);
  const { historySize } = await client.workflow.getHandle(runId).describe();
  expect(historySize).toBeLessThan(50_000);
});

it('brings a NaN or Infinity through the workflow intact, and refuses a Map by name', async () => {
  const post = `{
    evaluate: () => ({ worst: Infinity, undefinedScore: NaN }),
    steps: [{ output: 'lookup', tags: ['map'], run: () => ({ byName: new Map([['a', 1]]) }) }],
  }`;
  const project = createLiveProject(churnFiles({ post }));
  expect((await project.json(['run', '--tags', 'train'])).metrics.val).toEqual({
    worst: 'Infinity',
    undefinedScore: 'NaN',
  });
  expect((await project.cairnml(['run', '--tags', 'map', '--json'])).json.error.message).toMatch(/byName.*Map/);
});
