export { prunerContract } from './pruner-contract.ts';
export { type PipelineTestOptions, runPipeline, type TestRun } from './run-pipeline.ts';
export { runStage, type StageTestOptions } from './run-stage.ts';
export { samplerContract } from './sampler-contract.ts';
export { type StageCheck, type StageContractOptions, stageContract } from './stage-contract.ts';
