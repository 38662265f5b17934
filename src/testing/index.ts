import '../host-modules.ts';

export { prunerContract } from './contracts/pruner-contract.ts';
export { samplerContract } from './contracts/sampler-contract.ts';
export { type StageCheck, type StageContractOptions, stageContract } from './contracts/stage-contract.ts';
export { type PipelineTestOptions, runPipeline, type TestRun } from './run-pipeline.ts';
export { runStage, type StageTestOptions } from './run-stage.ts';
