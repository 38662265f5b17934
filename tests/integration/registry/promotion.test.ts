import { describe, expect, it } from 'vitest';
import { loadModel, loadPipeline } from '../../../src/client/index.ts';
import { collectGarbage } from '../../../src/client/runs/collect-garbage.ts';
import { aliasMoves, rollBack } from '../../../src/models/registry/aliases.ts';
import { modelVersions } from '../../../src/models/registry/versions.ts';
import { complete, runInProcess } from '../../support/in-process.ts';
import { LOANS, loanFiles } from '../../support/loans.ts';
import { createProject } from '../../support/project.ts';

const RULE = "promote: { metric: 'logLoss', margin: 0.01 }";
const NOISE = { featureCols: ['noise'] };

async function start(parts) {
  const files = createProject(loanFiles({ post: RULE, ...parts }));
  const { project } = await loadPipeline(files.path('pipeline.ts'));
  return {
    files,
    project,
    train: (params, options) => complete(files, { tags: ['train'], params, ...options }),
    history: async () => (await aliasMoves(project.store, 'loans', 'production').all()).map(({ version }) => version),
  };
}

describe('retraining', () => {
  it('needs the margin, makes no second version of one model, outlives gc and respects a rollback', async () => {
    const { files, project, train, history } = await start({ model: 'split: holdOut()' });
    const first = await train(NOISE);
    await collectGarbage(project, { keep: 0 });
    const better = await train({ regParam: 0.0101 });
    expect(better.promotion).toMatchObject({
      outcome: 'promoted',
      comparison: { on: 'val', rows: 40, excludedRows: 0 },
    });
    expect(better.promotion.comparison.current).toBeCloseTo(first.metrics.val.logLoss, 12);
    expect(better.promotion.comparison.candidate).toBeCloseTo(better.metrics.val.logLoss, 12);
    expect((await train({ regParam: 0.01 })).promotion.reason).toContain('within the margin of 0.01');
    expect((await train({ regParam: 0.0101 }, { cache: false })).promotion.outcome).toBe('unchanged');
    await rollBack(project.store, 'loans', 'production');
    expect((await train({ regParam: 0.0101 })).promotion.reason).toContain('it was rolled back');
    expect([await history(), await modelVersions(project.store, 'loans').length()]).toEqual([[1, 2, 1], 3]);

    await collectGarbage(project, { keep: 0 });
    for (const [model, version] of [
      ['production', 1],
      ['v3', 3],
      [better.runId, 2],
    ]) {
      expect((await complete(files, { tags: ['predict'], model })).model).toEqual({ name: 'loans', version });
    }
    expect(await loadModel('loans@3', { project: files.dir }).predict([LOANS[0]])).toHaveLength(1);
  });

  it('leaves the best of several runs at once in production', async () => {
    const { files, train } = await start();
    const runs = await Promise.all([1, 0.01, 0.3].map((regParam) => train({ regParam })));
    const { version } = await loadModel('loans@production', { project: files.dir }).describe();
    expect(runs.map(({ model }) => model.version).sort()).toEqual([1, 2, 3]);
    expect(version).toBe(runs[1].model.version);
  });

  it('gives a repeated attempt the decision that it has already carried out', async () => {
    const { project, train, history } = await start();
    await train(NOISE);
    const first = await train({}, { runId: 'once' });
    await rollBack(project.store, 'loans', 'production');
    await project.store.storage.remove('checkpoints');
    const again = await train({}, { runId: 'once' });
    expect([again.promotion, await history()]).toEqual([first.promotion, [1, 2, 1]]);
  });

  it('promotes and registers nothing in a run that fails', async () => {
    const step = "{ output: 'broken', tags: ['train'], run: () => { throw new Error('no'); } }";
    const { files, project, history } = await start({ post: `${RULE}, steps: [${step}]` });
    expect((await runInProcess(files, { tags: ['train'] })).status).toBe('failed');
    expect([await history(), await modelVersions(project.store, 'loans').length()]).toEqual([[], 0]);
  });

  it('refuses where no fair comparison exists, and leaves the alias', async () => {
    const { files, train, history } = await start({
      model: 'split: kFold()',
      post: "promote: { metric: 'auc', on: 'test' }",
    });
    await train(NOISE);
    const seen = await train({ months: { train: [2], test: [1] } });
    expect(seen.promotion.reason).toContain('one of the two learned from every test row, going by id');
    expect(seen.warnings).toContainEqual({ code: 'promotionRefused', message: seen.promotion.reason });
    files.edit('pipeline.ts', ".drop('repaid')", ".drop('repaid', 'noise')");
    expect((await train()).promotion.reason).toContain('needs a feature that these rows lack: unknown column "noise"');
    files.edit('pipeline.ts', ".drop('repaid', 'noise')", ".drop('repaid')");
    files.edit('pipeline.ts', "select('id', 'repaid')", "select('id', { repaid: sql`upper(repaid::varchar)` })");
    expect((await train()).promotion.reason).toContain('it has classes that the new model lacks');
    expect(await history()).toEqual([1]);
  });

  it('compares tuned models on the test rows, unless tuning built their inputs differently', async () => {
    const space =
      '({ params }) => ({ regParam: { choice: [params.choice] }, scale: { choice: [params.scaleChoice] } })';
    const { files, train } = await start({
      model: `split: holdOut(), tuning: { score: 'logLoss', optimize: { nTrials: 1 }, space: ${space} }`,
    });
    files.write({ 'conf/local/parameters.yml': 'scale: 1\nchoice: 1\nscaleChoice: 1\n' });
    files.edit('pipeline.ts', ".drop('repaid')", ".drop('repaid').withColumn('signal', sql`signal * ${params.scale}`)");
    await train();
    expect((await train({ choice: 0.01 })).promotion).toMatchObject({
      outcome: 'promoted',
      comparison: { on: 'test' },
    });
    expect((await train({ scaleChoice: 2 })).promotion.reason).toContain(
      `tuned params {"scale":1}, and today's with {"scale":2}`,
    );
  });
});
