import { UserError } from '../../errors/user-error.ts';
import { type Column, column, isNumeric, requireColumn, type Schema } from '../../table/schema.ts';
import { checkThresholds } from './decide.ts';
import { Estimator } from './estimator.ts';
import { plannedVectorColumn, requireFeatures } from './features.ts';
import type { FitContext } from './fit-context.ts';
import type { ParamValues } from './param.ts';
import type { ClassifierSpecs, PredictorSpecs } from './predictor-params.ts';
import type { Transformer } from './transformer.ts';

const MOST_CLASSES = 1000;

/** A column of numbers or booleans. */
export function requireNumbers(schema: Schema, name: string, fix = 'Cast it to a number.'): Column {
  const found = requireColumn(schema, name);
  if (isNumeric(found) || found.type === 'boolean') return found;
  throw new UserError(`"${name}" must hold numbers, but is ${found.sqlType}. ${fix}`);
}

function checkTrainingColumns(schema: Schema, params: ParamValues<PredictorSpecs>, labelFix?: string): void {
  requireFeatures(schema, params.featuresCol);
  requireNumbers(schema, params.labelCol, labelFix);
  if (params.weightCol !== undefined) requireNumbers(schema, params.weightCol);
}

/** An estimator whose model predicts a number. */
export abstract class Regressor<
  Specs extends PredictorSpecs = PredictorSpecs,
  Fitted extends Transformer = Transformer,
> extends Estimator<Specs, Fitted> {
  protected async outputColumns(schema: Schema): Promise<Column[]> {
    checkTrainingColumns(schema, this.params);
    return [column(this.params.predictionCol, 'DOUBLE')];
  }
}

/** An estimator whose model predicts a class, from labels that are class indices or booleans. */
export abstract class Classifier<
  Specs extends ClassifierSpecs = ClassifierSpecs,
  Fitted extends Transformer = Transformer,
> extends Estimator<Specs, Fitted> {
  protected async outputColumns(schema: Schema): Promise<Column[]> {
    checkTrainingColumns(schema, this.params, 'Turn it into class indices with StringIndexer.');
    const { rawPredictionCol, probabilityCol, predictionCol } = this.params;
    return [
      plannedVectorColumn(rawPredictionCol, 'dense'),
      plannedVectorColumn(probabilityCol, 'dense'),
      column(predictionCol, 'DOUBLE'),
    ];
  }

  /** Checks that the labels are class indices, and names the classes by index. There are at least two. */
  protected classesOf(schema: Schema, labels: Float64Array, context: FitContext): string[] {
    const { name, type, meta } = requireColumn(schema, this.params.labelCol);
    const known = meta?.labels ?? (type === 'boolean' ? ['false', 'true'] : []);
    const limit = Math.max(MOST_CLASSES, known.length, context.numClasses ?? 0);
    let count = Math.max(2, known.length, context.numClasses ?? 0);
    for (let row = 0; row < labels.length; row++) {
      const label = labels[row]!;
      if (!Number.isInteger(label) || label < 0 || label >= limit) {
        throw new UserError(
          `the label "${name}" must be a class index (0, 1, 2 … below ${limit}), but one is ${label}. ` +
            'Encode it with StringIndexer, or use a regressor.',
        );
      }
      if (label >= count) count = label + 1;
    }
    checkThresholds(this.params, count);
    return Array.from({ length: count }, (_, index) => known[index] ?? String(index));
  }
}
