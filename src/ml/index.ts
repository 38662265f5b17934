// Loading this module also registers every built-in stage, which `decodeModel` and `loadStage` rely on.

export { Bucketizer, QuantileDiscretizer } from './columns/bucketizer.ts';
export { Imputer, ImputerModel } from './columns/imputer.ts';
export { IndexToString } from './columns/index-to-string.ts';
export { MinMaxScaler, MinMaxScalerModel } from './columns/min-max-scaler.ts';
export { Normalizer } from './columns/normalizer.ts';
export { OneHotEncoder, OneHotEncoderModel } from './columns/one-hot-encoder.ts';
export { PCA, PCAModel } from './columns/pca.ts';
export { RobustScaler, RobustScalerModel } from './columns/robust-scaler.ts';
export { SQLTransformer } from './columns/sql-transformer.ts';
export { StandardScaler, StandardScalerModel } from './columns/standard-scaler.ts';
export { StringIndexer, StringIndexerModel } from './columns/string-indexer.ts';
export { TargetEncoder, TargetEncoderModel } from './columns/target-encoder.ts';
export { VectorAssembler } from './columns/vector-assembler.ts';
export { DecisionThreshold } from './core/decision-threshold.ts';
export { decodeModel, loadStage } from './core/decode.ts';
export { defineClassifier, defineRegressor } from './core/define-predictor.ts';
export { defineEstimator, defineTransformer } from './core/define-stage.ts';
export { encodeModel } from './core/encode.ts';
export { Estimator } from './core/estimator.ts';
export type { FitContext, FitProgress, FitResult } from './core/fit-context.ts';
export { type ParamValues, param } from './core/param.ts';
export { ParamMap } from './core/param-map.ts';
export { Pipeline, PipelineModel } from './core/pipeline.ts';
export type { Importance, LearningCurve } from './core/predictor-contract.ts';
export { registerStage } from './core/registry.ts';
export type { Stage } from './core/stage.ts';
export { Model, Transformer } from './core/transformer.ts';
export { AutoClassifier, AutoRegressor } from './ensembles/auto.ts';
export { CalibratedClassifier } from './ensembles/calibrated-classifier.ts';
export { EnsembleClassificationModel, EnsembleRegressionModel } from './ensembles/ensemble-model.ts';
export { StackingClassifier, StackingRegressor } from './ensembles/stacking.ts';
export { VotingClassifier, VotingRegressor } from './ensembles/voting.ts';
export { LinearRegression, LinearRegressionModel } from './linear/linear-regression.ts';
export { LogisticRegression, LogisticRegressionModel } from './linear/logistic-regression.ts';
export { computeMetrics, type MetricOptions } from './metrics/compute-metrics.ts';
export { type BinaryCounts, ConfusionMatrix, confusionMatrix } from './metrics/confusion-matrix.ts';
export { type CurveOptions, type PrPoint, prCurve, type RocPoint, rocCurve } from './metrics/curves.ts';
export {
  BinaryClassificationEvaluator,
  MulticlassClassificationEvaluator,
  RegressionEvaluator,
} from './metrics/evaluators.ts';
export { CountVectorizer, CountVectorizerModel } from './text/count-vectorizer.ts';
export { HashingTF } from './text/hashing-tf.ts';
export { IDF, IDFModel } from './text/idf.ts';
export { NGram } from './text/n-gram.ts';
export { StopWordsRemover } from './text/stop-words-remover.ts';
export { RegexTokenizer, Tokenizer, WordSegmenter } from './text/tokenizers.ts';
export { GBTClassificationModel, GBTClassifier, GBTRegressionModel, GBTRegressor } from './trees/gbt.ts';
export {
  LightGBMClassificationModel,
  LightGBMClassifier,
  LightGBMRegressionModel,
  LightGBMRegressor,
} from './trees/lightgbm-estimators.ts';
export {
  RandomForestClassificationModel,
  RandomForestClassifier,
  RandomForestRegressionModel,
  RandomForestRegressor,
} from './trees/random-forest.ts';
