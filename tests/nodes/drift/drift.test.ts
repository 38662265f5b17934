import { describe, expect, it } from 'vitest';
import { StringIndexer } from '../../../src/ml/index.ts';
import { measureDrift } from '../../../src/nodes/drift/measure.ts';
import { profileInputs } from '../../../src/nodes/drift/profile.ts';
import { sql } from '../../../src/table/sql.ts';
import { Table } from '../../../src/table/table.ts';
import { churnFiles } from '../../support/churn.ts';
import { complete, runInProcess } from '../../support/in-process.ts';
import { createProject } from '../../support/project.ts';

const rows = (count, value) => Table.fromSql(sql`SELECT ${value} AS x FROM range(${count}) t(i)`);
const term = (train, test) => (test - train) * Math.log(test / train);

async function driftOf(train, test, stages = []) {
  const { drift, histograms } = await measureDrift(test, await profileInputs(train, await train.schema(), stages));
  return { ...drift.inputs[0], bins: histograms[0] };
}

describe('the drift of an input', () => {
  it('is the PSI over the training deciles, with a bin for missing values', async () => {
    // The lower five deciles hold 5% each, the upper five 10% each, and a quarter is missing.
    const test = rows(
      200,
      sql`CASE WHEN i < 50 THEN i WHEN i < 150 THEN 25 + i // 2 WHEN i < 175 THEN 'nan'::DOUBLE END`,
    );
    const { psi, nullRate, unseen } = await driftOf(rows(100, sql`i`), test);
    expect(psi).toBeCloseTo(5 * term(0.1, 0.05) + term(1e-4, 0.25), 12);
    expect([nullRate, unseen]).toEqual([{ train: 0, test: 0.25 }, undefined]);
  });

  it.each([-1, 1])('sees a constant move by %i', async (value) => {
    expect((await driftOf(rows(50, sql`0`), rows(50, sql`${value}`))).psi).toBeCloseTo(2 * term(1e-4, 1), 12);
  });

  it('counts unseen categories, also among numbers that an encoder reads', async () => {
    const indexer = new StringIndexer({ inputCol: 'x', outputCol: 'y' });
    const drift = await driftOf(rows(100, sql`i % 2`), rows(100, sql`(i % 4)::DOUBLE`), [indexer]);
    expect(drift.unseen).toEqual({ rows: 50, examples: ['2', '3'] });
    expect(drift.psi).toBeCloseTo(2 * term(0.5, 0.25) + term(1e-4, 0.5), 12);
    expect(drift.bins.map(({ label }) => label)).toEqual(['0', '1', '(unseen)']);
  });

  it('knows a category that one row in 100,000 has', async () => {
    const train = rows(100_000, sql`CASE WHEN i = 777 THEN 'rare' ELSE 'c' || i % 30 END`);
    expect((await driftOf(train, rows(3, sql`'rare'`))).unseen.rows).toBe(0);
  });

  it.each([
    ['dates', sql`DATE '2026-01-01' + i::INTEGER`, sql`DATE '2030-01-01'`],
    ['free text', sql`'note ' || i`, sql`'other ' || i`],
    ['nulls', sql`NULL::DOUBLE`, sql`NULL::DOUBLE`],
  ])('is 0 for new %s that are as often missing', async (_, before, after) => {
    expect((await driftOf(rows(100, before), rows(100, after))).psi).toBe(0);
  });

  it('samples a large table without falling in step with its order', async () => {
    expect((await driftOf(rows(200_000, sql`i % 10`), rows(1000, sql`i % 10`))).psi).toBeLessThan(0.003);
  });

  it('is absent without test rows', async () => {
    const train = rows(10, sql`i`);
    const profiles = await profileInputs(train, await train.schema(), []);
    expect((await measureDrift(train.limit(0), profiles)).drift).toEqual({ rows: 0, inputs: [] });
  });
});

describe('drift limits', () => {
  it('fail a run before it predicts, and only warn of what is below failAbove', async () => {
    const project = createProject(churnFiles({ model: '{ estimator, drift: { warnAbove: 2, failAbove: 5 } }' }));
    project.edit('pipeline.ts', "select('id', 'age')", "select('id', { age: sql`age + (cohort = 'new')::int * 100` })");
    const failed = await runInProcess(project, { tags: ['train', 'predict'] });
    expect(failed.error.message).toMatch(/beyond failAbove \(5\): "age" has a PSI of 8\.\d+\. Check the data/);
    expect(failed.ran).not.toContain('model:predict');
    expect(failed.drift.inputs.map(({ name }) => name)).toEqual(['age', 'spend']);

    project.edit('pipeline.ts', 'failAbove: 5', 'failAbove: 50');
    const warned = await complete(project, { tags: ['predict'] });
    expect(warned.warnings).toMatchObject([{ code: 'incompleteRun' }, { code: 'drift', subject: 'age' }]);
  });
});
