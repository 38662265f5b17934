import '../host-modules.ts';

export { UserError } from '../errors/user-error.ts';
export type { Explanation } from '../models/explanations.ts';
export type { StartOptions } from '../runtime/temporal/task-queue.ts';
export type { PublishedPipeline } from '../workflows/contract.ts';
export { type LoadedModel, loadModel, type ModelOptions } from './load-model.ts';
export { type LoadedPipeline, type LoadOptions, loadPipeline, type MakeOptions } from './pipeline.ts';
export type { PlannedRun, PlannedStep } from './planned-run.ts';
export type { RunHandle } from './run-handle.ts';
export type { RunSummary } from './runs/run-history.ts';
export type { NodeProgress, RunProgress } from './runs/run-progress.ts';
export type { RunMetrics, RunResult } from './runs/run-result.ts';
export type { RunStatus } from './runs/run-state.ts';
export type { CreateScheduleOptions, ScheduleSummary, Schedules } from './schedules.ts';
