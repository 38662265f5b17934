import { setImmediate } from 'node:timers/promises';
import type { Matrix } from 'ml-matrix';
import { UserError } from '../../errors/user-error.ts';
import type { FitContext } from '../core/fit-context.ts';
import type { ParamValues } from '../core/param.ts';
import { columnReader } from './feature-columns.ts';
import type { LinearData } from './linear-data.ts';
import type { LogisticRegressionSpecs } from './linear-params.ts';
import { chooseScaling, type Scaling, unscale } from './scaling.ts';
import type { Solution } from './solve.ts';

type Params = ParamValues<LogisticRegressionSpecs>;

/** The package takes a dense matrix, and copies it at every step. */
const MOST_VALUES = 2e7;
/** The log loss curves by at most a quarter for each standardised column. */
const SAFE_STEP_FOR_ONE_COLUMN = 4;

/** Refuses what ml-logistic-regression would ignore, and what only it would use. */
export function checkDescentParams({ solver, stepSize, regParam, weightCol, family }: Params): void {
  if (solver !== 'gradient-descent') {
    if (stepSize !== undefined) throw new UserError("stepSize is for solver: 'gradient-descent'. Leave it out.");
    return;
  }
  const asked = {
    regParam: regParam > 0,
    weightCol: weightCol !== undefined,
    'multinomial family': family === 'multinomial',
  };
  const lacking = Object.entries(asked).find(([, isAsked]) => isAsked)?.[0];
  if (lacking) throw new UserError(`solver 'gradient-descent' has no ${lacking}. Leave solver out.`);
}

/** Fits each of these classes against the rest, by `maxIter` steps of ml-logistic-regression on standardised features. */
export async function descend(
  data: LinearData,
  classes: readonly number[],
  { fitIntercept, maxIter, stepSize, tol }: Params,
  context: FitContext,
): Promise<Solution> {
  const { Matrix } = await import('ml-matrix');
  const { default: Library } = await import('ml-logistic-regression');
  const { rowCount, size } = data.features;
  const scaling = chooseScaling(data.statistics, fitIntercept, () => 0);
  const width = scaling.features.length + Number(fitIntercept);
  if (rowCount * width > MOST_VALUES || width === 0) {
    throw new UserError(`solver 'gradient-descent' cannot fit ${rowCount} rows of ${width} values. Leave solver out.`);
  }
  const design = fill(Matrix.ones(rowCount, width), data, scaling);
  const learningRate = (stepSize ?? SAFE_STEP_FOR_ONE_COLUMN / width) / rowCount;

  // The package exports only its one-against-the-rest wrapper, which would fit two classes twice over.
  const wrapper = new Library({ numSteps: 0 });
  wrapper.train(Matrix.ones(1, 1), Matrix.ones(1, 1));
  const TwoClasses = wrapper.classifiers[0]!.constructor;

  const x = new Float64Array(classes.length * width);
  let converged = true;
  for (const [output, label] of classes.entries()) {
    const targets = Matrix.columnVector(data.labels.map((other) => Number(other === label)));
    const classifier = new TwoClasses({ numSteps: maxIter, learningRate });
    classifier.train(design, targets);
    x.set(classifier.weights.to1DArray(), output * width);
    const errors = Matrix.columnVector(classifier.testScores(design)).sub(targets);
    converged &&= errors.transpose().mmul(design).abs().max() / rowCount <= tol;
    context.onProgress?.({ done: output + 1, total: classes.length, unit: 'classes' });
    await setImmediate();
  }
  return { ...unscale(x, scaling, classes.length, size), converged, history: [] };
}

function fill(design: Matrix, { features }: LinearData, scaling: Scaling): Matrix {
  const columnOf = columnReader(features);
  for (const [column, feature] of scaling.features.entries()) {
    const { values, rows } = columnOf(feature);
    const dense = new Float64Array(features.rowCount);
    for (const [entry, value] of values.entries()) dense[rows ? rows[entry]! : entry] = value;
    design.setColumn(
      column,
      dense.map((value) => (value - scaling.centers[column]!) / scaling.scales[column]!),
    );
  }
  return design;
}
