import { columnNames, type Schema } from '../../table/schema.ts';
import type { Sql } from '../../table/sql.ts';
import { decide } from './decide.ts';
import { ClassificationModel, RegressionModel } from './prediction-model.ts';
import { Classifier, Regressor } from './predictor.ts';
import type { Stage } from './stage.ts';
import { leafStages } from './stage-list.ts';

export interface PredictorInfo {
  readonly stage: Stage;
  readonly task: 'classification' | 'regression';
  readonly labelCol: string;
  readonly featuresCol: string;
  readonly predictionCol: string;
  readonly probabilityCol?: string;
  readonly weightCol?: string;
  /** The predicted class for a dense vector of probabilities, under the stage's thresholds. */
  decide?(probability: Sql, numClasses: number): Sql;
}

function describePredictor(stage: Stage): PredictorInfo | undefined {
  const { labelCol, featuresCol, predictionCol, weightCol, probabilityCol, threshold, thresholds } = stage.params;
  const columns = { stage, labelCol, featuresCol, predictionCol, weightCol };
  if (stage instanceof Regressor || stage instanceof RegressionModel) return { ...columns, task: 'regression' };
  if (!(stage instanceof Classifier || stage instanceof ClassificationModel)) return undefined;
  return {
    ...columns,
    task: 'classification',
    probabilityCol,
    decide: (probability, numClasses) => decide({ threshold, thresholds }, probability, numClasses),
  };
}

/** The last predictor in a stage, fitted or not. */
export function predictorOf(stage: Stage): PredictorInfo | undefined {
  return leafStages(stage).map(describePredictor).findLast(Boolean);
}

/**
 * The table's own columns that the predictor's features are made from. Give the table's schema where there may be an
 * SQLTransformer, whose statement does not say which of its words are columns.
 */
export function modelInputs(stage: Stage, schema?: Schema): string[] {
  const predictor = predictorOf(stage);
  if (!predictor) return [];
  const leaves = leafStages(stage);
  const own = schema && columnNames(schema);
  const known = [...(own ?? []), ...leaves.flatMap((leaf) => leaf.columns('output'))];
  const inputs = leaves
    .slice(0, leaves.indexOf(predictor.stage))
    .reduceRight((needed, leaf) => needed.flatMap((name) => leaf.sourcesOf(name, known)), [predictor.featuresCol]);
  return [...new Set(inputs)].filter((name) => own?.includes(name) ?? true);
}
