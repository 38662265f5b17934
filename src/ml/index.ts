// Loading this module also registers every built-in stage, which `decodeModel` and `loadStage` rely on.

export { Imputer, ImputerModel } from './columns/imputer.ts';
export { StandardScaler, StandardScalerModel } from './columns/standard-scaler.ts';
export { StringIndexer, StringIndexerModel } from './columns/string-indexer.ts';
export { VectorAssembler } from './columns/vector-assembler.ts';
export { decodeModel, loadStage } from './core/decode.ts';
export { encodeModel } from './core/encode.ts';
export { Estimator } from './core/estimator.ts';
export type { FitContext, FitProgress, FitResult } from './core/fit-context.ts';
export { type ParamValues, param } from './core/param.ts';
export { ParamMap } from './core/param-map.ts';
export { Pipeline } from './core/pipeline.ts';
export { PipelineModel } from './core/pipeline-model.ts';
export type { Importance, LearningCurve } from './core/prediction-model.ts';
export { registerStage } from './core/registry.ts';
export type { Stage } from './core/stage.ts';
export { Model, Transformer } from './core/transformer.ts';
export { LinearRegression, LinearRegressionModel } from './linear/linear-regression.ts';
export { LogisticRegression } from './linear/logistic-regression.ts';
export { LogisticRegressionModel } from './linear/logistic-regression-model.ts';
