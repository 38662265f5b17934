import { onTestFinished } from 'vitest';
import { sql } from '../../src/index.ts';
import * as ml from '../../src/ml/index.ts';
import { runPipeline } from '../../src/testing/index.ts';
import { createProject } from './project.ts';

export const assembler = (inputCols = ['x', 'z'], outputCol = 'features') =>
  new ml.VectorAssembler({ inputCols, outputCol });
export const indexer = { name: 'encoder', build: () => new ml.StringIndexer({ inputCol: 'y', outputCol: 'label' }) };

/**
 * Runs a pipeline on rows with an `id` and the label `y`. Every fourth row is a test row, and all other columns come from
 * a feature. `stages` makes the estimator's stages from the context.
 */
export async function runModel(rows, stages, { model, evaluate, steps, label, params, tags, ...rest } = {}) {
  const definition = {
    name: 'model',
    path: {},
    targetUser: {
      inputs: ['rows'],
      output: 'population',
      keys: ['id'],
      build: ([table], { dataType }) => table.filter(sql`(id % 4 = 0) = ${dataType === 'test'}`).select('id'),
    },
    features: [{ inputs: ['rows'], output: 'inputs', joinKeys: ['id'], build: ([table]) => table.drop('y') }],
    label: {
      inputs: ['rows'],
      output: 'truth',
      joinKeys: ['id'],
      build: ([table]) => table.select('id', 'y'),
      ...label,
    },
    model: {
      estimator: { name: 'fitted', build: (context) => new ml.Pipeline({ stages: stages(context) }) },
      ...model,
    },
    post: evaluate && { evaluate, steps },
    ...rest,
  };
  const run = await runPipeline(definition, { data: { rows }, params, tags, projectDir: createProject({}).dir });
  onTestFinished(run.remove);
  return { ...run, codes: run.warnings.map(({ code }) => code) };
}

function total(rows, term) {
  return rows.reduce((sum, row) => sum + (row.w ?? 1) * term(row), 0);
}

/** Metrics from saved predictions by their textbook formulas, weighted by `w` where the rows have it. */
export function recomputed(rows, positive) {
  const mean = (term) => total(rows, term) / total(rows, () => 1);
  if (positive === undefined) {
    return {
      rmse: Math.sqrt(mean((row) => (row.y - row.prediction) ** 2)),
      mae: mean((row) => Math.abs(row.y - row.prediction)),
    };
  }
  const chance = (row) => row[`probability_${positive}`];
  const [hits, others] = [true, false].map((isHit) => rows.filter(({ y }) => (y === positive) === isHit));
  const found = total(hits, (row) => Number(row.predictedLabel === positive));
  const outranked = (hit) => total(others, (other) => (Math.sign(chance(hit) - chance(other)) + 1) / 2);
  return {
    accuracy: mean((row) => Number(row.predictedLabel === row.y)),
    logLoss: mean((row) => -Math.log(Math.max(row[`probability_${row.y}`], 1e-15))),
    auc: total(hits, outranked) / total(hits, () => 1) / total(others, () => 1),
    recall: found / total(hits, () => 1),
    precision: found / total(rows, (row) => Number(row.predictedLabel === positive)),
  };
}
