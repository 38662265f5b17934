import { UserError } from '../../errors/user-error.ts';
import { warn } from '../../errors/warnings.ts';
import { type Column, column, isNumeric, requireColumn, type Schema } from '../../table/schema.ts';
import type { Table } from '../../table/table.ts';
import {
  type Classes,
  checkThresholds,
  classesOfValues,
  conventionalPositive,
  decidedPositive,
  declaredClasses,
  findClass,
  isClassValue,
  type Label,
  labelValues,
  MOST_CLASSES,
  positiveIndexOf,
} from './classes.ts';
import { Estimator } from './estimator.ts';
import { plannedVectorColumn, requireFeatures } from './features.ts';
import type { FitContext } from './fit-context.ts';
import { type ParamValues, param } from './param.ts';
import type { Predictor } from './predictor-contract.ts';
import type { Transformer } from './transformer.ts';

const featuresCol = param.column('input', 'The features: a vector or a list of numbers.').default('features');

export const labelParams = {
  labelCol: param.column('fit', 'The label.').default('label'),
  weightCol: param.column('fit', 'The weight of each training row.').optional(),
  predictionCol: param.column('output', 'The prediction.').default('prediction'),
};

export const classParams = {
  ...labelParams,
  probabilityCol: param.column('output', 'The probability of each class.').default('probability'),
  rawPredictionCol: param.column('output', 'The raw score of each class.').default('rawPrediction'),
  positiveLabel: param
    .custom<Label>(
      'The positive class, in its own spelling. By default the greater number, true or yes, and else class 1.',
      'a text, a number or a boolean',
      (value) => ['string', 'number', 'boolean'].includes(typeof value),
    )
    .optional(),
  threshold: param
    .number('With two classes, the positive one is predicted where its probability is above this.', { min: 0, max: 1 })
    .default(0.5),
  thresholds: param
    .numbers('One for each class. The class with the greatest probability / threshold is predicted.', { above: 0 })
    .optional(),
};

/** The params of every regressor. Spread them into its own. */
export const predictorParams = { featuresCol, ...labelParams };

/** The params of every classifier. Spread them into its own. */
export const classifierParams = { featuresCol, ...classParams };

export type ClassParams = ParamValues<typeof classParams>;
export type PredictorSpecs = typeof predictorParams;
export type ClassifierSpecs = typeof classifierParams;

/** A column of numbers or booleans. */
export function requireNumbers(schema: Schema, name: string, fix = 'Cast it to a number.'): Column {
  const found = requireColumn(schema, name);
  if (isNumeric(found) || found.type === 'boolean') return found;
  throw new UserError(`"${name}" must hold numbers, but is ${found.sqlType}. ${fix}`);
}

export function requireLabel(
  schema: Schema,
  params: Pick<ClassParams, 'labelCol' | 'weightCol'>,
  hasClasses: boolean,
): void {
  requireNumbers(schema, params.labelCol, hasClasses ? 'Turn it into class indices with StringIndexer.' : undefined);
  if (params.weightCol !== undefined) requireNumbers(schema, params.weightCol);
}

/** The columns that a classifier's model will add. */
export function classColumns({ rawPredictionCol, probabilityCol, predictionCol }: ClassParams): Column[] {
  return [
    plannedVectorColumn(rawPredictionCol, 'dense'),
    plannedVectorColumn(probabilityCol, 'dense'),
    column(predictionCol, 'DOUBLE'),
  ];
}

/** An estimator whose model predicts a number. */
export abstract class Regressor<
  Specs extends PredictorSpecs = PredictorSpecs,
  Fitted extends Transformer = Transformer,
> extends Estimator<Specs, Fitted> {
  /** @internal */
  override describePredictor(): Predictor {
    const { labelCol, weightCol, predictionCol } = this.params;
    return { task: 'regression', labelCol, weightCol, predictionCol };
  }

  protected async outputColumns(schema: Schema): Promise<Column[]> {
    requireFeatures(schema, this.params.featuresCol);
    requireLabel(schema, this.params, false);
    return [column(this.params.predictionCol, 'DOUBLE')];
  }
}

/** An estimator whose model predicts a class, from labels that are whole numbers or booleans. */
export abstract class Classifier<
  Specs extends ClassifierSpecs = ClassifierSpecs,
  Fitted extends Transformer = Transformer,
> extends Estimator<Specs, Fitted> {
  /** @internal */
  override describePredictor(): Predictor {
    const { labelCol, weightCol, predictionCol, probabilityCol } = this.params;
    return { task: 'classification', labelCol, weightCol, predictionCol, probabilityCol };
  }

  protected async outputColumns(schema: Schema): Promise<Column[]> {
    requireFeatures(schema, this.params.featuresCol);
    requireLabel(schema, this.params, true);
    return classColumns(this.params);
  }
}

/** Checks the labels, and gives their classes. `oneSided` names the settings in use that favour the positive class. */
export async function classesOf(
  stage: { readonly stageName: string; readonly params: ClassParams },
  table: Table,
  context: FitContext,
  oneSided: readonly string[] = [],
): Promise<Classes> {
  const { labelCol, threshold } = stage.params;
  const shared = context.label?.name === labelCol ? context.label : undefined;
  const named = declaredClasses(requireColumn(await table.schema(), labelCol)) ?? [];
  const found = await labelValues(table, labelCol);
  // A fold may lack a class. But if a stage has rewritten the label, the numbers of the pipeline's rows no longer apply.
  const all = named.length === 0 && found.every((value) => shared?.values?.includes(value)) && shared?.values;
  const declared = Array.from(
    { length: all ? 0 : Math.max(named.length, context.numClasses ?? 0) },
    (_, index) => named[index] ?? String(index),
  );
  const limit = Math.max(MOST_CLASSES, declared.length);
  const odd = found.find((value) => !isClassValue(value, limit));
  if (odd !== undefined) {
    throw new UserError(
      `the label "${labelCol}" must be a class index or another whole number of a size below ${limit}, but one is ${odd}. ` +
        'Encode it with StringIndexer, or use a regressor.',
    );
  }
  const known = classesOfValues(all || found, declared);
  checkThresholds(stage.params, known.classes.length);
  const settings = [...(threshold === 0.5 ? [] : ['threshold']), ...oneSided];
  return { ...known, positiveLabel: positiveLabelOf(stage, known, shared?.positiveLabel, settings) };
}

/** `measured`, the metrics' positive class, counts only if it is class 1 or no convention applies. */
function positiveLabelOf(
  stage: Parameters<typeof classesOf>[0],
  known: Classes,
  measured: Label | undefined,
  oneSided: readonly string[],
): string | undefined {
  const { classes } = known;
  const { positiveLabel } = stage.params;
  const measuredIndex = measured === undefined ? -1 : findClass(classes, measured);
  const fallback =
    measuredIndex === 1 || conventionalPositive(classes) === undefined ? classes[measuredIndex] : undefined;
  const index = positiveIndexOf(known, positiveLabel ?? fallback);
  const maySurprise = index === 0 || measuredIndex === 0;
  if (positiveLabel === undefined && classes.length === 2 && oneSided.length > 0 && maySurprise) {
    warn(
      'positiveClass',
      `${stage.stageName}: "${classes[index]}" is the positive class for ${oneSided.join(' and ')}. ` +
        "Set the classifier's positiveLabel to confirm that, or to choose the other.",
    );
  }
  return decidedPositive(known, positiveLabel ?? fallback);
}
