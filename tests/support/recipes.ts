import { cpSync } from 'node:fs';
import { basename, join } from 'node:path';
import { loadPipeline } from '../../src/client/index.ts';
import { beginInProcess, executeInProcess } from '../../src/testing/execute-in-process.ts';
import { packageRoot } from '../../src/values/package-root.ts';
import { createProject } from './project.ts';

/** `{ fp: { a: '1' } }` as a list of tasks. */
export function taskList(tasks) {
  return Object.entries(tasks).map(([name, properties]) => ({
    name,
    parameters: Object.entries(properties).map(([key, value]) => ({ key, value })),
  }));
}

/** A copy of examples/retail, without what earlier runs left there. */
export function retailProject() {
  const project = createProject({});
  const filter = (path) => !['.cairnml', 'output'].includes(basename(path));
  cpSync(join(packageRoot(), 'examples/retail'), project.dir, { recursive: true, filter });
  return project;
}

export async function planMode(project, mode, params, runId) {
  return (await loadPipeline(project.dir)).make({ mode, params, runId });
}

/** Runs one mode of the recipe in a project's own folder, with no Temporal. */
export async function runMode(project, mode, params) {
  const pipeline = await loadPipeline(project.dir);
  const { project: opened, makePlan } = await pipeline.draft({ mode, params });
  const { result } = await executeInProcess(opened.store, await beginInProcess(opened.store, await makePlan()));
  return {
    ...result,
    ran: result.nodes.filter(({ status }) => status === 'ran').map(({ id }) => id),
    rows: async (name) => (await pipeline.getRun(result.runId).load(name)).toRows(),
  };
}

/** The same, for a run that must complete. */
export async function completeMode(project, mode, params) {
  const run = await runMode(project, mode, params);
  if (run.error) throw new Error(run.error.message);
  return run;
}

export const APPLICATION = {
  'feature.dataLoader': 'CatalogDataLoader',
  'feature.dataset.transformer': 'Double',
  'feature.dataSaver': 'CatalogDataSaver',
  'training.dataLoader': 'CatalogDataLoader',
  'pipeline.class': 'Line',
  'scoring.dataLoader': 'CatalogDataLoader',
  'scoring.dataSaver': 'CatalogDataSaver',
};

/** A recipe whose feature is z = 2x, and whose label is y = 3z + 1. `classes` is further source, and `keys` name it. */
export function lineFiles(keys = {}, classes = '') {
  return {
    'application.yaml': Object.entries({ ...APPLICATION, ...keys })
      .map(([key, value]) => `${key}: ${value ?? ''}\n`)
      .join(''),
    'pipeline.json': JSON.stringify(
      taskList({
        fp: { dataset_id: '000', factor: '2', output_dataset_id: 'features' },
        train: { dataset_id: 'features', penalty: '0' },
        score: { dataset_id: 'features', output_dataset_id: 'scores', output_columns: 'x, prediction' },
      }),
    ),
    'classes.ts': `import * as fs from 'node:fs';
import { sql, Table, UserError } from 'cairnml';
import * as ml from 'cairnml/ml';
import * as recipes from 'cairnml/recipes';
export class Double extends recipes.DatasetTransformer {
  transform(table, config) { return table.withColumn('z', sql\`x * \${config.getInteger('factor')}\`); }
}
export class Line extends recipes.PipelineFactory {
  apply() {
    const assembler = new ml.VectorAssembler({ inputCols: ['z'], outputCol: 'features' });
    return new ml.Pipeline({ stages: [assembler, new ml.LinearRegression({ labelCol: 'y', regParam: 1000 })] });
  }
  getParamMap(pipeline, config) { return new ml.ParamMap().put(pipeline.stages[1], { regParam: config.getNumber('penalty') }); }
}
${classes}`,
    'conf/base/catalog.yml': `'000': { type: csv, filepath: data/points.csv }
features: { type: parquet, filepath: output/features.parquet, schema: { z: integer } }
scores: { type: csv, filepath: output/scores.csv }
`,
    'data/points.csv': 'x,y\n1,7\n2,13\n3,19\n4,25\n',
  };
}
