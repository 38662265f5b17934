import { UserError } from '../../errors/user-error.ts';
import { databaseSettings } from '../../table/duckdb/database.ts';
import type { FitContext } from '../core/fit-context.ts';
import { type DesignMatrix, designMatrix } from './kernel/design-matrix.ts';
import { hessianWork, type LossAt, MeanLoss, type Targets } from './kernel/mean-loss.ts';
import type { LinearData } from './linear-data.ts';
import type { LinearParams } from './linear-params.ts';
import { minimize, roughMinimum, type Shortcut } from './optimize/minimize.ts';
import { newton } from './optimize/newton.ts';
import type { Objective } from './optimize/objective.ts';
import { quasiNewton } from './optimize/quasi-newton.ts';
import { chooseScaling, type LinearFunction, type Scaling, unscale } from './scaling.ts';

/** The elastic net: `Σ l1 · |u · β| + l2 / 2 · (u · β)²` over the coefficients β, and never an intercept. */
interface Penalty {
  readonly l1: number;
  readonly l2: number;
  /** The u of a feature: its standard deviation, or 1 without standardisation. */
  unit(feature: number): number;
}

/** Adds a penalty to a loss of the solver's variables. */
function penalized(
  loss: (x: Float64Array) => LossAt,
  penalty: Penalty,
  { features, scales, hasIntercept }: Scaling,
  outputs: number,
): Objective {
  const width = features.length + Number(hasIntercept);
  const [l1, l2] = [new Float64Array(outputs * width), new Float64Array(outputs * width)];
  for (let column = 0; column < features.length; column++) {
    const unit = penalty.unit(features[column]!) / scales[column]!;
    for (let i = column; i < l1.length; i += width) {
      l1[i] = penalty.l1 * unit;
      l2[i] = penalty.l2 * unit * unit;
    }
  }
  return {
    l1: penalty.l1 > 0 ? l1 : undefined,
    evaluate(x) {
      const { value, gradient, hessian } = loss(x);
      let cost = 0;
      for (let i = 0; i < x.length; i++) {
        const pull = l2[i]! * x[i]!;
        cost += l1[i]! * Math.abs(x[i]!) + (pull * x[i]!) / 2;
        gradient[i]! += pull;
        if (hessian) hessian[i * x.length + i]! += l2[i]!;
      }
      return { x, value: value + cost, gradient, hessian };
    },
  };
}

export interface Problem extends Omit<Targets, 'weighting'> {
  readonly params: LinearParams;
  readonly solver: 'auto' | 'newton' | 'l-bfgs';
  /** Turns a feature's population deviation into the deviation by which Spark standardises. */
  readonly deviationFactor: number;
  /** The best intercepts while all coefficients are zero. */
  readonly intercepts: readonly number[];
}

export interface Solution extends LinearFunction {
  readonly converged: boolean;
  /** The objective at the start and after each iteration. */
  readonly history: readonly number[];
}

/** With up to this many variables, a Hessian costs only a few gradients. */
const FEW_VARIABLES = 64;
/** The most multiplications for one Hessian. A squared loss needs only one Hessian, so its limit is higher. */
const AFFORDABLE_WORK = { gaussian: 4e9, binomial: 2e8, multinomial: 2e8 };
export const MOST_NEWTON_FEATURES = 4096;
/** A long table's first Newton steps are taken on a sample, if that is large enough to land near the minimum. */
const [SAMPLE_ONE_IN, FEWEST_SAMPLED, SAMPLED_PER_VARIABLE] = [16, 10_000, 500];
/** A loss's typical second derivative. It only weighs the penalty against the data when scales are chosen. */
const TYPICAL_CURVATURE = 0.1;

/** Minimises the mean loss plus the penalty. The data's dense features are overwritten. */
export async function solve(data: LinearData, problem: Problem, context: FitContext): Promise<Solution> {
  const { params, outputs, family } = problem;
  const { deviations } = data.statistics;
  const penalty: Penalty = {
    l1: params.regParam * params.elasticNetParam,
    l2: params.regParam * (1 - params.elasticNetParam),
    unit: (feature) => (params.standardization ? deviations[feature]! * problem.deviationFactor : 1),
  };
  const stiffness = Math.sqrt(penalty.l2 / TYPICAL_CURVATURE);
  const scaling = chooseScaling(data.statistics, params.fitIntercept, (feature) => penalty.unit(feature) * stiffness);
  const design = designMatrix(data.features, scaling, data.arena);
  const start = new Float64Array(outputs * design.width);
  if (params.fitIntercept) {
    for (const [output, intercept] of problem.intercepts.entries()) start[(output + 1) * design.width - 1] = intercept;
  }

  const hessian = takesNewtonSteps(design, problem);
  const targets = { ...problem, weighting: data.weighting };
  const loss = new MeanLoss(design, targets, data.arena, { hessian, threads: databaseSettings().threads });
  try {
    const lossAt = hessian && family === 'gaussian' ? withOneHessian(loss) : (x: Float64Array) => loss.at(x, hessian);
    const objective = penalized(lossAt, penalty, scaling, outputs);
    const method = hessian ? await newton(objective) : quasiNewton(objective);
    const isLong = design.rowCount / SAMPLE_ONE_IN >= Math.max(FEWEST_SAMPLED, SAMPLED_PER_VARIABLE * start.length);
    const shortcut = async (): Promise<Shortcut> => ({
      startValue: penalized((x) => loss.at(x, false), penalty, scaling, outputs).evaluate(start).value,
      x: await roughMinimum(
        penalized((x) => loss.at(x, true, SAMPLE_ONE_IN), penalty, scaling, outputs),
        start,
      ),
    });
    const from = { x: start, shortcut: hessian && family !== 'gaussian' && isLong ? shortcut : undefined };
    const { x, ...outcome } = await minimize(objective, method, from, params, context);
    return { ...unscale(x, scaling, outputs, data.features.size), ...outcome };
  } finally {
    await loss.stop();
  }
}

function takesNewtonSteps(design: DesignMatrix, { solver, outputs, family }: Problem): boolean {
  const variables = outputs * design.width;
  if (solver === 'l-bfgs' || variables === 0) return false;
  if (solver === 'auto') {
    return variables <= FEW_VARIABLES || hessianWork(design, outputs) + variables ** 3 <= AFFORDABLE_WORK[family];
  }
  if (variables <= MOST_NEWTON_FEATURES + 1) return true;
  throw new UserError(
    `this solver fits up to ${MOST_NEWTON_FEATURES} coefficients, but there are ${variables}. Use solver: 'l-bfgs'.`,
  );
}

/** The Hessian of a squared loss is the same everywhere, so it is computed once. */
function withOneHessian(loss: MeanLoss): (x: Float64Array) => LossAt {
  let hessian: Float64Array | undefined;
  return (x) => {
    const at = loss.at(x, hessian === undefined);
    hessian ??= at.hessian!;
    return { ...at, hessian: hessian.slice() };
  };
}
