export { prunerContract } from './pruner-contract.ts';
export { samplerContract } from './sampler-contract.ts';
export { type StageCheck, type StageContractOptions, stageContract } from './stage-contract.ts';
