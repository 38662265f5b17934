import { existsSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { createProject } from '../support/project.ts';
import { completeMode, lineFiles, planMode, runMode } from '../support/recipes.ts';

const near = (values) => values.map((value) => expect.closeTo(value, 5));

function scoresOf(project) {
  const [header, ...lines] = project.read('output/scores.csv').trim().split('\n');
  return { header, values: lines.map((line) => Number(line.split(',')[1])) };
}

describe('the three modes', () => {
  it('build features, fit with the param map, and save the chosen columns', async () => {
    const project = createProject(lineFiles());
    await completeMode(project, 'featurePipeline');
    await expect(planMode(project, 'score')).rejects.toThrow('no trained model yet');
    expect((await completeMode(project, 'train')).metrics).toEqual({});
    await completeMode(project, 'score');
    expect(scoresOf(project)).toEqual({ header: 'x,prediction', values: near([7, 13, 19, 25]) });
  });

  it("apply the transformer before the factory's pipeline, each as a step, and redo only what changed", async () => {
    const classes = `export class Scale extends recipes.FeaturePipelineFactory {
      apply() { return new ml.SQLTransformer({ statement: 'select * replace (z + 1 as z) from __THIS__' }); }
    }`;
    const project = createProject(lineFiles({ 'feature.pipeline.class': 'Scale' }, classes));
    const steps = ['feature.dataLoader', 'feature.dataset.transformer', 'feature.pipeline.class'];
    const first = await completeMode(project, 'featurePipeline');
    expect(first.ran).toEqual([...steps, 'save:features']);
    expect((await first.rows('feature.pipeline.class')).map(({ z }) => z)).toEqual([3, 5, 7, 9]);
    project.edit('pipeline.json', '"value":"2"', '"value":"3"');
    expect((await completeMode(project, 'featurePipeline')).ran).toEqual([...steps.slice(1), 'save:features']);
  });

  it("use a factory's own train and score, and an evaluator's split", async () => {
    const classes = `export class Shifted extends Line {
      train(table, pipeline) { return pipeline.fit(table.withColumn('y', sql\`y + 10\`)); }
      score(table, model) { return model.transform(table).withColumn('prediction', sql\`-prediction\`); }
    }
    export class Last extends recipes.Evaluator {
      split(table) { return [table.filter(sql\`x < 4\`), table.filter(sql\`x = 4\`)]; }
      async evaluate(table, model) {
        const rows = await model.transform(table).toRows();
        return { rows: rows.length, error: rows[0].prediction - rows[0].y };
      }
    }`;
    const keys = { 'pipeline.class': 'classes.Shifted', evaluator: 'Last', evaluateModel: 'True' };
    const project = createProject(lineFiles(keys, classes));
    await completeMode(project, 'featurePipeline');
    expect((await completeMode(project, 'train')).metrics).toEqual({ val: { rows: 1, error: expect.closeTo(10, 5) } });
    project.edit('classes.ts', 'y + 10', 'y + 20');
    await completeMode(project, 'train');
    await completeMode(project, 'score');
    expect(scoresOf(project).values).toEqual(near([-27, -33, -39, -45]));
  });

  it('refuse to score with a model whose training failed afterwards', async () => {
    const classes = "export class Broken extends recipes.Evaluator { evaluate() { throw new Error('no'); } }";
    const project = createProject(lineFiles({ evaluator: 'Broken', evaluateModel: true }, classes));
    await completeMode(project, 'featurePipeline');
    expect((await runMode(project, 'train')).status).toBe('failed');
    await expect(planMode(project, 'score')).rejects.toThrow('did not complete');
  });
});

describe("a user's own loader and saver", () => {
  const classes = `const log = (text) => fs.appendFileSync(new URL('calls.log', import.meta.url), text);
  export class Source extends recipes.DataLoader {
    schema = { x: 'integer' };
    load(config) { log('load '); return Table.fromRows([{ x: config.getBoolean('text', false) ? 'a' : 5 }]); }
  }
  export default class Sink extends recipes.DataSaver {
    async save(table) { log(JSON.stringify(await table.toRows())); }
  }`;
  const files = lineFiles({ 'feature.dataLoader': 'Source', 'feature.dataSaver': 'Sink' }, classes);

  it('are called once in every run, and never by the planner', async () => {
    const project = createProject(files);
    await planMode(project, 'featurePipeline');
    expect(existsSync(project.path('calls.log'))).toBe(false);
    await completeMode(project, 'featurePipeline');
    await completeMode(project, 'featurePipeline');
    expect(project.read('calls.log')).toBe('load [{"x":5,"z":10}]'.repeat(2));
  });

  it('do not repeat a finished save when the run is planned again, even after an edit', async () => {
    const project = createProject(lineFiles({ 'feature.dataSaver': 'Sink' }, classes));
    const { runId } = await completeMode(project, 'featurePipeline');
    project.edit('classes.ts', 'JSON.stringify', 'String');
    const { nodes } = await planMode(project, 'featurePipeline', {}, runId);
    expect(nodes.at(-1)).toMatchObject({ id: 'feature.dataSaver', action: 'reuse' });
  });

  it('are held to the schema that they declare', async () => {
    const { error } = await runMode(createProject(files), 'featurePipeline', { fp: { text: 'true' } });
    expect(error.message).toContain('column "x" is declared as integer, but is string');
  });
});

describe('a mistake', () => {
  it.each([
    [{ 'feature.dataloader': 'A' }, 'unknown key "feature.dataloader". Did you mean "feature.dataLoader"?'],
    [{ 'pipeline.class': 'Lines' }, 'pipeline.class: unknown class "Lines". Did you mean "Line"?'],
    [{ 'pipeline.class': 'Double' }, 'pipeline.class names Double, which must extend PipelineFactory.'],
    [{ evaluateModel: 'True' }, 'no evaluator is named'],
    [{ evaluateModel: 'yes' }, 'evaluateModel must be true or false'],
    [{ 'feature.dataset.transformer': null }, 'needs feature.dataset.transformer or feature.pipeline.class'],
  ])('in application.yaml is named: %j', async (keys, message) => {
    await expect(planMode(createProject(lineFiles(keys)), 'featurePipeline')).rejects.toThrow(message);
  });

  it.each([
    [{ fp: { dataset_id: 'data/points.csv' } }, 'unknown catalog entry "data/points.csv"'],
    [{ fp: { output_dataset_id: 'feature' } }, 'Did you mean "features"?'],
    [{ fp: { output_dataset_id: '000' } }, 'it would write over'],
    [{ fp: { factor: 'two' } }, /Double.transform \(classes.ts:6\): the property "factor"/],
    [{ fp: { factr: '3' } }, 'Did you mean "fp.factor"?'],
    [{ catalog: { features: { schema: { z: 'string' } } } }, 'column "z" is declared as string, but is integer'],
  ])('in the properties is found before any work: %j', async (params, message) => {
    await expect(planMode(createProject(lineFiles()), 'featurePipeline', params)).rejects.toThrow(message);
  });

  it('in the rows keeps them out of an entry whose checks they break', async () => {
    const project = createProject(lineFiles());
    const { error } = await runMode(project, 'featurePipeline', { catalog: { features: { checks: { minRows: 5 } } } });
    expect(error.message).toContain('at least 5 rows');
    expect(existsSync(project.path('output/features.parquet'))).toBe(false);
  });

  it('in the mode is named', async () => {
    const project = createProject(lineFiles());
    await expect(planMode(project, undefined)).rejects.toThrow('Give --mode');
    await expect(planMode(project, 'scor')).rejects.toThrow('Did you mean "score"?');
  });
});
