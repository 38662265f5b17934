import { readFileSync } from 'node:fs';
import { join, sep } from 'node:path';
import { packageRoot } from '../../values/package-root.ts';
import type { Blueprint } from './blueprint.ts';
import type { Method } from './method.ts';
import { pipelineSource } from './pipeline-source.ts';
import { type Lines, lines } from './source-text.ts';

export interface NewProject {
  readonly name: string;
  /** Relative to the project, and of plain characters only. */
  readonly dataPath: string;
  /** Whether the data is the user's own, which stays out of git. */
  readonly isOwnData: boolean;
  readonly readsNaAsNull: boolean;
  readonly header?: boolean | undefined;
  readonly blueprint: Blueprint;
  readonly method: Method;
}

function json(value: object): string {
  return `${JSON.stringify(value, null, 2)}\n`;
}

function yaml(schema: string, ...content: readonly Lines[]): string {
  return lines(`# yaml-language-server: $schema=../../node_modules/cairnml/dist/schemas/${schema}.json`, content, '');
}

function parameters({ blueprint: { timeline }, method: { split, numFolds, model, params } }: NewProject): string {
  return yaml(
    'parameters',
    timeline ? `testFrom: ${timeline.testFrom}` : ['testRatio: 0.2', 'testSeed: 1', 'seed: 2'],
    split === 'holdOut' ? 'trainRatio: 0.8 # of the other rows; the rest validate' : `numFolds: ${numFolds}`,
    `${model}:`,
    Object.entries(params).map(([name, value]) => `  ${name}: ${value}`),
  );
}

function catalog({ dataPath, header, readsNaAsNull }: NewProject): string {
  const options = [
    `filepath: ${dataPath}`,
    header !== undefined && `header: ${header}`,
    readsNaAsNull && 'nullValues: [NA]',
  ];
  return yaml('catalog', `raw: { ${options.filter(Boolean).join(', ')} }`);
}

/** Params that make a test's fit short. */
const BRIEF = { auto: 'numFolds: 2', lightgbm: 'numIterations: 10', linear: 'tol: 0.001' };

function testSource({ method: { metrics, model } }: NewProject): string {
  return `import assert from 'node:assert/strict';
import { test } from 'node:test';
import { runPipeline, runStage } from 'cairnml/testing';
import pipeline from './pipeline.ts';

// Both functions run in this process, so breakpoints work. Their option \`data\` takes rows in place of the file.

test('no row is in both train and test', async () => {
  const keysOf = async (dataType: 'train' | 'test') =>
    (await runStage(pipeline, 'population', { dataType })).map((row) => JSON.stringify(row));
  const trained = new Set(await keysOf('train'));
  assert.ok((await keysOf('test')).every((key) => !trained.has(key)));
});

test('every test row gets a prediction and counts towards a score', async () => {
  const run = await runPipeline(pipeline, { params: { ${model}: { ${BRIEF[model]} } } });
  assert.equal((await run.rows('predictions_test')).length, (await run.rows('population_test')).length);
  assert.ok(Number.isFinite(run.metrics.test?.${metrics[0]}));
});
`;
}

/** The files that make the pipeline. */
export function pipelineFiles(project: NewProject): Record<string, string> {
  return {
    'pipeline.ts': pipelineSource(project.name, project.blueprint, project.method),
    'pipeline.test.ts': testSource(project),
    'conf/base/parameters.yml': parameters(project),
    'conf/base/catalog.yml': catalog(project),
    'conf/base/engine.yml': yaml('engine', 'store: .cairnml', 'timeZone: UTC'),
  };
}

/** The files that a folder may have already, as it does when cairnml is installed in it. */
export function toolingFiles({ name, isOwnData }: NewProject): Record<string, string> {
  const own = JSON.parse(readFileSync(join(packageRoot(), 'package.json'), 'utf8'));
  const { typescript, '@types/node': nodeTypes } = own.devDependencies;
  return {
    'package.json': json({
      name,
      private: true,
      type: 'module',
      scripts: {
        start: 'cairnml run',
        check: 'cairnml check',
        report: 'cairnml report',
        test: 'tsx --test pipeline.test.ts',
        typecheck: 'tsc',
      },
      dependencies: { cairnml: `file:${packageRoot().replaceAll(sep, '/')}` },
      devDependencies: { '@types/node': nodeTypes, tsx: '^4.20.0', typescript },
    }),
    'tsconfig.json': json({
      compilerOptions: {
        target: 'es2023',
        module: 'nodenext',
        types: ['node'],
        strict: true,
        allowImportingTsExtensions: true,
        skipLibCheck: true,
        noEmit: true,
      },
    }),
    '.gitignore': lines('node_modules/', '.cairnml/', 'output/', 'conf/local/', isOwnData && 'data/', ''),
  };
}
