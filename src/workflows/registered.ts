// The workflows that a worker runs. The build bundles this module.
export { runPipeline } from './run-pipeline.ts';
export { runStudy, runTrial } from './run-study.ts';
