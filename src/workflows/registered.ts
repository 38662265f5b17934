// The workflows that a worker runs. The build bundles this module.
export { runPipeline } from './run-pipeline.ts';
export { runStudy } from './run-study.ts';
export { runTrial } from './run-trial.ts';
