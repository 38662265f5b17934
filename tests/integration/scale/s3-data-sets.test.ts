import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, vi } from 'vitest';
import { findFiles, resolveEntry } from '../../../src/catalog/index.ts';
import { collectGarbage } from '../../../src/client/runs/collect-garbage.ts';
import { fetchOutputs } from '../../../src/client/runs/fetch-outputs.ts';
import { openProject } from '../../../src/pipeline/project.ts';
import { RunRecords } from '../../../src/store/runs.ts';
import { Bucket } from '../../../src/store/storage/s3/bucket.ts';
import { complete, planError } from '../../support/in-process.ts';
import { createProject } from '../../support/project.ts';
import { lossyProxy } from './lossy-proxy.ts';
import { describeWithS3 } from './s3-server.ts';

const PIPELINE = `import { writeFileSync } from 'node:fs';
import { definePipeline, sql } from 'cairnml';
export default definePipeline({ name: 'sales', path: {}, marts: { rawToIntermediate: [
  { inputs: ['events'], output: 'daily', build: ([events]) => sql\`select day::varchar as day, sum(n) as n from \${events} group by 1 order by 1\` },
  { inputs: ['daily'], output: 'copy', build: ([daily], { outputPath }) => (writeFileSync(outputPath + '/note.txt', 'hello'), daily) },
] } });`;
const TOTALS = 'day,n\n2024-01-01,3\n2024-01-02,4\n';

describeWithS3('data sets on S3', (s3) => {
  async function upload(files) {
    for (const [key, text] of Object.entries(files)) await new Bucket(s3.bucket).write(key, Buffer.from(text));
  }
  async function salesProject(daily, engine = '') {
    await upload({ 'events/day=2024-01-01/a.csv': 'n\n1\n2\n', 'events/day=2024-01-02/a.csv': 'n\n4\n' });
    vi.stubEnv('SHOP', s3.bucket);
    return createProject({
      'pipeline.ts': PIPELINE,
      'conf/base/catalog.yml': `events: { filepath: 's3://\${env:SHOP}/events' }\ndaily: { filepath: '${daily}' }`,
      'conf/base/engine.yml': engine,
    });
  }

  it('finds one object, all below a prefix, or the matches of a pattern', async () => {
    const keys = ['in/a.csv', 'in/a.csv.bak', 'in/b (1).csv', 'in/deep/c.csv', 'in/_SUCCESS', 'in/deep/', 'in2/d.csv'];
    await upload(Object.fromEntries(keys.map((key) => [key, ''])));
    const find = async (path) => {
      const entry = resolveEntry('x', { filepath: `${s3.url}/${path}` }, { projectDir: '.', params: {} });
      return (await findFiles(entry)).map(({ origin }) => origin.slice(s3.url.length + 1));
    };
    expect(await find('in/a.csv')).toEqual(['in/a.csv']);
    expect(await find('in')).toEqual(['in/a.csv', 'in/a.csv.bak', 'in/b (1).csv', 'in/deep/c.csv']);
    expect(await find('in/*.csv')).toEqual(['in/a.csv', 'in/b (1).csv']);
    expect(await find('*/**/{c,d}.csv')).toEqual(['in/deep/c.csv', 'in2/d.csv']);
    await expect(find('in/a')).rejects.toThrow(`there is no file at ${s3.url}/in/a.`);
  });

  it('reads Hive folders, downloads only what has changed, saves, and stores no secret', async () => {
    const project = await salesProject('s3://${env:SHOP}/out/daily.csv');
    const saved = async () => Buffer.from(await new Bucket(s3.bucket).read('out/daily.csv')).toString();
    await complete(project);
    expect(await saved()).toBe(TOTALS);

    await upload({ 'events/day=2024-01-02/a.csv': 'n\n5\n' });
    const downloads = [];
    const note = ({ method, url }) => void (method === 'GET' && /\/events\//.test(url) && downloads.push(url));
    vi.stubEnv('AWS_ENDPOINT_URL', await lossyProxy(s3.port, note));
    await complete(project);
    expect(downloads).toEqual([expect.stringContaining('2024-01-02')]);
    expect(await saved()).toBe(TOTALS.replace(',4', ',5'));
    const stored = readdirSync(project.path('.cairnml'), { recursive: true, withFileTypes: true });
    const texts = stored
      .filter((item) => item.isFile())
      .map(({ parentPath, name }) => readFileSync(join(parentPath, name), 'utf8'));
    expect(texts.join()).toContain('s3://${env:SHOP}/events/day=2024-01-01/a.csv');
    expect(texts.join()).not.toContain(s3.bucket);
  });

  it('refuses to save over a source', async () => {
    const project = await salesProject('s3://${env:SHOP}/events/day=2024-01-01/a.csv');
    expect(await planError(project)).toContain('which "events" reads');
  });

  it('leaves all local files to the client, and keeps them through gc, when the store is on S3', async () => {
    const project = await salesProject('data/daily.csv', `store: ${s3.url}/store`);
    await complete(project);
    const { runId } = await complete(project);
    expect(['output', 'data'].map((name) => existsSync(project.path(name)))).toEqual([false, false]);

    const opened = await openProject(project.dir, {});
    expect((await collectGarbage(opened, { keep: 1 })).runs).toHaveLength(1);
    await fetchOutputs(opened, await new RunRecords(opened.store, runId).result(1));
    expect(project.read('data/daily.csv')).toBe(TOTALS);
    expect(project.read('output/02_intermediate/note.txt')).toBe('hello');
    expect(project.read('output/02_intermediate/copy.parquet')).toMatch(/^PAR1/);
    expect(project.read('output/08_reporting/report.html')).toContain(runId);
  });
});
