import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { RunData } from '../client/runs/run-data.ts';
import type { RunResult } from '../client/runs/run-result.ts';
import { parseTime } from '../config/times.ts';
import { refuseUnknown } from '../errors/options.ts';
import { UserError, unknownName } from '../errors/user-error.ts';
import type { Transformer } from '../ml/index.ts';
import { martSteps } from '../nodes/steps.ts';
import { catalogId } from '../nodes/tables/ids.ts';
import { type Code, loadCode } from '../pipeline/code/code.ts';
import type { PipelineDefinition } from '../pipeline/definition.ts';
import { makePlan } from '../planner/make-plan.ts';
import { newRunId, type RunRequest } from '../store/runs.ts';
import type { Row } from '../table/convert/rows.ts';
import { beginInProcess, executeInProcess } from './execute-in-process.ts';
import { openTestProject, type TestOptions, type TestProject } from './test-project.ts';

const EMPTY_SOURCE_MAP = JSON.stringify({ version: 3, sources: [], names: [], mappings: '' });

/**
 * A definition as code that a run can store and load. The stored module only points back at the object, so the
 * functions that run are the caller's own, with their breakpoints, closures and mocks.
 */
function liveCode(definition: PipelineDefinition): Promise<Code> {
  const key = `cairnml.definition.${randomUUID()}`;
  Reflect.set(globalThis, Symbol.for(key), definition);
  return loadCode({ code: `export default globalThis[Symbol.for('${key}')];\n`, sourceMap: EMPTY_SOURCE_MAP });
}

export interface PipelineTestOptions extends TestOptions {
  /** By default, those that the pipeline can serve. */
  readonly tags?: readonly string[];
}

export interface TestRun extends Pick<RunResult, 'metrics' | 'warnings' | 'nodes' | 'outputDir'> {
  /** The rows of a named data set, such as `predictions_test`. */
  rows<T = Row>(name: string): Promise<T[]>;
  loadModel<M extends Transformer = Transformer>(name: string): Promise<M>;
  /** Deletes the run's temporary folder now, rather than when the process ends. */
  remove(): void;
}

/** A misspelt name would let the test read the real file unnoticed. */
function refuseUnreadData(definition: PipelineDefinition, names: readonly string[], sources: readonly string[]): void {
  const { targetUser, features = [], label, post } = definition;
  const marts = martSteps(definition).map(({ mart }) => mart);
  const steps = [...marts, targetUser, ...features, label, ...(post?.steps ?? [])];
  const inputs = steps.flatMap((step) => Object.values(step?.inputs ?? []).flat());
  const known = new Set([...inputs, ...marts.map(({ output }) => output), ...sources]);
  for (const name of names) if (!known.has(name)) throw unknownName('data set', name, known);
}

function withoutMarts(definition: PipelineDefinition, outputs: readonly string[]): PipelineDefinition {
  const layers = Object.entries(definition.marts ?? {}) as [string, { output: string }[]][];
  const kept = layers.map(([layer, steps]) => [layer, steps.filter(({ output }) => !outputs.includes(output))]);
  return { ...definition, marts: Object.fromEntries(kept) };
}

async function runIn(
  project: TestProject,
  definition: PipelineDefinition,
  options: PipelineTestOptions,
): Promise<TestRun> {
  const { config, store, scratchDir, remove } = project;
  const now = new Date();
  const { data = {}, tags, env, runDate = now } = options;
  const given = Object.keys(data);
  const path = { ...definition.path, outputRoot: join(scratchDir, 'output') };
  const code = await liveCode({ ...withoutMarts(definition, given), path });
  refuseUnreadData(definition, given, project.ownEntries);
  const request: RunRequest = {
    runId: newRunId(definition.name, now),
    pipeline: definition.name,
    file: 'pipeline.ts',
    env,
    tags,
    overrides: {},
    cache: true,
    createdAt: now.toISOString(),
    runDate: parseTime(runDate, config.engine.timeZone, 'the run date').toISOString(),
  };
  const plan = await makePlan(project, code, request);
  const made = given.find((name) => plan.nodes.some(({ id }) => id === catalogId('save', name)));
  if (made) throw new UserError(`data.${made}: a stage makes this table. To give it as an input, use runStage.`);
  const execution = await beginInProcess(store, plan);
  // A test must not write over the files and tables that the catalog names as outputs.
  const saves = Object.keys(plan.config.catalog).map((name) => catalogId('save', name));
  const { result, cause } = await executeInProcess(store, execution, saves);
  if (result.error) throw cause ?? new Error(result.error.message);
  const run = await RunData.of(store, request.runId);
  const { metrics, warnings, nodes, outputDir } = result;
  return {
    metrics,
    warnings,
    nodes,
    outputDir,
    remove,
    rows: async <T>(name: string) => (await run.load(name)).toRows<T>(),
    loadModel: <M>(name: string) => run.loadModel(name) as Promise<M>,
  };
}

/** Plans and runs a pipeline in this process, in a temporary store. It throws if the plan or a step fails. */
export async function runPipeline<P>(
  pipeline: PipelineDefinition<P>,
  options: PipelineTestOptions = {},
): Promise<TestRun> {
  refuseUnknown(options, ['data', 'params', 'env', 'runDate', 'projectDir', 'tags']);
  const definition = pipeline as PipelineDefinition;
  const project = await openTestProject(definition, options);
  return runIn(project, definition, options).catch((error: unknown) => {
    project.remove();
    throw error;
  });
}
