export type { DataSet, DataSetContext, DataSetEntry, SaveContext } from './catalog/data-set.ts';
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
export type { Row } from './table/convert/rows.ts';
export type { Column, Schema } from './table/schema.ts';
export { type Sql, sql } from './table/sql.ts';
export { Table } from './table/table.ts';
export { evaluator } from './templates/post/evaluator.ts';
export { exportPredictions } from './templates/post/export-predictions.ts';
export { featureImportances, featureImportancesPlot } from './templates/post/feature-importances.ts';
export { permutationImportances } from './templates/post/permutation-importances.ts';
export { oversample, undersample } from './templates/resample.ts';
export { groupKFold } from './templates/splits/group-k-fold.ts';
export { holdOut } from './templates/splits/hold-out.ts';
export { kFold, stratifiedKFold } from './templates/splits/k-fold.ts';
export { rollingTimeSplit, timeSplit } from './templates/splits/time-split.ts';
export { windowAggregates } from './templates/windows/window-aggregates.ts';
