export type { DataSet, DataSetContext, SaveContext } from './catalog/data-set.ts';
export { UserError } from './errors/user-error.ts';
export {
  type Context,
  definePipeline,
  type Evaluate,
  type EvaluateContext,
  type FeatureStep,
  type LabelStep,
  type MartContext,
  type MartStep,
  type PipelineDefinition,
  type PostContext,
  type PostStep,
  type SplitContext,
  type SplitFunction,
  type StageContext,
  type TargetStep,
  type TrialContext,
} from './pipeline/definition.ts';
export type { Row } from './table/rows.ts';
export type { Column, Schema } from './table/schema.ts';
export { type Sql, sql } from './table/sql.ts';
export { Table } from './table/table.ts';
export { evaluator } from './templates/evaluator.ts';
export { exportPredictions } from './templates/export-predictions.ts';
export { featureImportances, featureImportancesPlot } from './templates/feature-importances.ts';
export { groupKFold } from './templates/group-k-fold.ts';
export { holdOut } from './templates/hold-out.ts';
export { kFold, stratifiedKFold } from './templates/k-fold.ts';
export { permutationImportances } from './templates/permutation-importances.ts';
export { oversample, undersample } from './templates/resample.ts';
export { rollingTimeSplit, timeSplit } from './templates/time-split.ts';
export { windowAggregates } from './templates/window-aggregates.ts';
