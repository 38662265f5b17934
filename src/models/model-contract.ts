import { UserError } from '../errors/user-error.ts';
import { type Classes, classesOfValues, declaredClasses, isClassValue, labelValues } from '../ml/core/classes.ts';
import type { Predictor } from '../ml/core/predictor-contract.ts';
import { knownColumns, predictorsOf, sourcesThrough } from '../ml/core/predictor-of.ts';
import { definitionOf } from '../ml/core/registry.ts';
import { leafStages } from '../ml/core/stage-list.ts';
import type { Stage } from '../ml/index.ts';
import type { PredictionColumns } from '../pipeline/definition.ts';
import { type Column, findColumn, foldName, isNumeric, requireColumn, type Schema } from '../table/schema.ts';
import type { Table } from '../table/table.ts';
import { probabilityCount } from './predictions.ts';

// What a pipeline's model reads and gives. It is what its last predictor declares, unless a later stage writes the
// columns `prediction` or `probability`, as a blend in SQL does, or an estimator from `defineEstimator`.

export interface ModelContract {
  readonly columns: PredictionColumns;
  /** The weight of each training row. It is not among `columns`, because metrics are weighted only on request. */
  readonly weightCol?: string;
  /** The columns of the joined rows that the model reads. */
  readonly inputs: readonly Column[];
  /** Where the prediction is not a predictor's own: a later stage writes it, or it is the most probable class. */
  readonly predictionFrom?: 'stage' | 'probability';
}

type Results = Pick<Predictor, 'predictionCol' | 'probabilityCol'> & Pick<ModelContract, 'predictionFrom'>;

/** The label that the steps before the model have prepared. */
export interface PreparedLabel {
  readonly name: string;
  readonly isIndex: boolean;
  /** All that the label step and its encoder give. */
  readonly columns: readonly string[];
}

function isNumber(column: Column | undefined): boolean {
  return column !== undefined && (isNumeric(column) || column.type === 'boolean');
}

function holdsNumbers(column: Column): boolean {
  return isNumeric(column) || column.type === 'vector' || /^(DOUBLE|FLOAT|DECIMAL\(.*\))\[\d*\]$/.test(column.sqlType);
}

function isOwn(stage: Stage): boolean {
  return !definitionOf(stage)!.isBuiltIn;
}

/** An estimator of the user's that is no declared predictor, before or after its fit, and may write a result. */
function isOwnEstimator(stage: Stage): boolean {
  const { predictionCol = 'prediction', probabilityCol = 'probability' } = stage.params;
  const isEstimator = 'fit' in stage || 'state' in stage;
  return isOwn(stage) && isEstimator && (stage.mayWrite(predictionCol) || stage.mayWrite(probabilityCol));
}

/** The columns that a stage learns from, beside its inputs and its weight. */
function targetsOf(stage: Stage): string[] {
  const { labelCol, weightCol } = stage.params;
  return labelCol ? [labelCol] : stage.columns('fit').filter((name) => name !== weightCol);
}

/** The columns that an estimator reads: those that it declares, and those under the usual params' names. */
function columnsRead(stage: Stage, labels: readonly string[]): string[] {
  const { specs } = definitionOf(stage)!;
  const isInput = (name: string): boolean =>
    ['featuresCol', 'inputCol', 'inputCols'].includes(name) ||
    (specs[name]!.declaration.role === 'input' &&
      !['labelCol', 'weightCol'].includes(name) &&
      // A param for one column that names the label is how the stage finds the label.
      !labels.includes(stage.params[name]));
  const named = Object.keys(specs).flatMap((name) => (isInput(name) && stage.params[name]) || []);
  return named.length > 0 ? named : ['features'];
}

/** What an estimator of the user's gives, going by its params' names and its output. */
function ownPredictor(stage: Stage | undefined, output: Schema, label: PreparedLabel): Predictor {
  const { weightCol, predictionCol = 'prediction', probabilityCol = 'probability' } = stage?.params ?? {};
  const targets = stage && !findColumn(output, label.name) ? targetsOf(stage) : [];
  const labelCol = stage?.params.labelCol ?? (targets.length === 1 ? targets[0]! : label.name);
  const [truth, prediction, probability] = [labelCol, predictionCol, probabilityCol].map((name) =>
    findColumn(output, name),
  );
  const columns = { labelCol, weightCol, predictionCol };
  const isIndex = label.isIndex && labelCol === label.name;
  // One number may be the chance of anything, unless the label is known to hold classes.
  const isChance =
    probability && holdsNumbers(probability) && (!isNumeric(probability) || isIndex || truth?.type === 'boolean');
  if (isChance && isNumber(prediction ?? truth)) return { ...columns, task: 'classification', probabilityCol };
  if (!prediction) {
    throw new UserError(
      'the estimator gives no "prediction" column. End it with a classifier or regressor, such as LogisticRegression.',
    );
  }
  return { ...columns, task: isIndex || prediction.type === 'boolean' ? 'classification' : 'regression' };
}

/** The predictor's columns, or those that the `later` stages write in their place. */
function finalColumns(
  predictor: Predictor,
  earlier: readonly Predictor[],
  later: readonly Stage[],
  [input, output]: readonly [Schema, Schema],
): Results {
  const written = (own: string | undefined, usual: string, fits: (column: Column) => boolean): string | undefined =>
    [...output.filter(({ name }) => foldName(name) === usual), ...output.filter(({ name }) => name === own)].find(
      (column) => !findColumn(input, column.name) && fits(column) && later.some((stage) => stage.mayWrite(column.name)),
    )?.name;
  const prediction = written(
    predictor.predictionCol,
    'prediction',
    predictor.task === 'regression' ? isNumeric : isNumber,
  );
  const probability = predictor.probabilityCol && written(predictor.probabilityCol, 'probability', holdsNumbers);
  const read = sourcesThrough(later, [prediction ?? probability ?? []].flat(), knownColumns(later, output));
  const isBlend = earlier.some(
    ({ predictionCol, probabilityCol = '' }) => read.includes(predictionCol) || read.includes(probabilityCol),
  );
  // Beside a blend, what the last member gives is no part of the result.
  const probabilityCol = probability ?? (isBlend ? undefined : predictor.probabilityCol);
  if (prediction) return { predictionCol: prediction, probabilityCol, predictionFrom: 'stage' };
  const isStale = isBlend || !findColumn(output, predictor.predictionCol);
  if (probability && isStale) return { predictionCol: 'prediction', probabilityCol, predictionFrom: 'probability' };
  return { predictionCol: predictor.predictionCol, probabilityCol };
}

/**
 * The joined columns that the results are made from. `learners` are the predictors and the user's own estimator, and
 * `written` are the results that a stage after them may write.
 */
function inputsOf(
  leaves: readonly Stage[],
  learners: readonly Stage[],
  written: readonly string[],
  labels: readonly string[],
  [input, output]: readonly [Schema, Schema],
): Column[] {
  const known = knownColumns(leaves, input, output);
  const end = leaves.indexOf(learners.at(-1)!) + 1;
  // A last query may name the label for a column that is no result.
  const unlabelled = known.filter((name) => !labels.includes(name));
  const last = sourcesThrough(leaves.slice(end), written, unlabelled);
  const sources = [
    ...learners.flatMap((stage) =>
      sourcesThrough(
        leaves.slice(0, leaves.indexOf(stage)),
        stage.describePredictor()?.inputs?.(known.filter((name) => !labels.includes(name))) ??
          columnsRead(stage, labels),
        known,
      ),
    ),
    ...sourcesThrough(
      leaves.slice(0, end).filter((stage) => !learners.includes(stage)),
      last,
      known,
    ),
  ];
  return [...new Set(sources)].flatMap((name) => findColumn(input, name) ?? []);
}

/**
 * The contract of a model's stages, fitted or not, which turn the `input` columns into the `output` columns. Before the
 * fit, it has no classes.
 */
export function contractOf(
  stages: readonly Stage[],
  input: Schema,
  output: Schema,
  label: PreparedLabel,
): ModelContract {
  const leaves = stages.flatMap(leafStages);
  const declaring = leaves.filter((stage) => stage.describePredictor());
  const later = leaves.slice(leaves.indexOf(declaring.at(-1)!) + 1);
  const own = later.findLast(isOwnEstimator);
  const predictors = stages.flatMap(predictorsOf);
  const declared =
    own && targetsOf(own).length > 0 && findColumn(output, own.params.predictionCol ?? 'prediction')
      ? undefined
      : predictors.pop();
  const predictor = declared ?? ownPredictor(own ?? leaves.at(-1), output, label);
  const { predictionCol, probabilityCol, predictionFrom }: Results = declared
    ? finalColumns(declared, predictors, later, [input, output])
    : { ...predictor, predictionFrom: findColumn(output, predictor.predictionCol) ? 'stage' : 'probability' };
  const { task, labelCol, weightCol, classes, classValues, positiveLabel } = predictor;
  const columns = { task, labelCol, predictionCol, probabilityCol, classes, classValues, positiveLabel };
  const written = [predictionCol, probabilityCol ?? []]
    .flat()
    .filter((name) => later.some((stage) => stage.mayWrite(name)));
  const learners = own ? [...declaring, own] : declaring;
  const inputs = inputsOf(leaves, learners, written, [labelCol, ...label.columns], [input, output]);
  return { columns, weightCol, inputs, predictionFrom };
}

/**
 * The classes of a classifier that declares none, from its `scored` training rows. They are the label's, in rising
 * order. `values` are the label's numbers in all rows, where those are known.
 */
export async function undeclaredClasses(
  scored: Table,
  { labelCol, predictionCol, probabilityCol }: PredictionColumns,
  values: readonly number[] | undefined,
): Promise<Classes | undefined> {
  const schema = await scored.schema();
  const label = findColumn(schema, labelCol);
  // The user's classifier may wrap a built-in model, whose prediction names the classes.
  const { labels, classValues } = findColumn(schema, predictionCol)?.meta ?? {};
  if (classValues) return classesOfValues(classValues);
  const declared = labels ?? (label && declaredClasses(label));
  const found = declared || !isNumber(label) ? [] : (values ?? (await labelValues(scored, labelCol)));
  if (!found.every((value) => isClassValue(value))) return undefined;
  const known = classesOfValues(found, declared);
  const count =
    probabilityCol === undefined ? undefined : await probabilityCount(scored, requireColumn(schema, probabilityCol));
  if (count === undefined || count === known.classes.length) return known;
  // The classifier may treat the label as an index, and so have probabilities for numbers that do not occur.
  const indexed = classesOfValues([...found, ...Array(count).keys()], declared);
  return indexed.classes.length === count ? indexed : known;
}
