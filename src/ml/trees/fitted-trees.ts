import { UserError, unknownName } from '../../errors/user-error.ts';
import type { Column, VectorMeta } from '../../table/schema.ts';
import { vectorColumn } from '../../table/vector.ts';
import { digest } from '../../values/digest.ts';
import { denseMatrix, type FeatureMatrix, layoutOf, type SparseMatrix } from '../core/features.ts';
import type { PredictorState, Scores } from '../core/prediction-model.ts';
import type { Importance, Importances } from '../core/predictor-contract.ts';
import type { Derived } from '../memory/derived.ts';
import { formula } from '../memory/derived.ts';
import { featuresOf } from '../memory/readers.ts';
import type { Forest } from './forest.ts';
import { Scorer } from './scoring/scorer.ts';

export interface TreeState extends PredictorState {
  /** The model in LightGBM's text format. */
  readonly booster: string;
  /** The booster's class 1 is the model's class 0, so that LightGBM's settings for class 1 reach the positive class. */
  readonly isReversed?: boolean;
}

const IMPORTANCE_TYPES = ['gain', 'split'];

export function noLinearContributions(): UserError {
  return new UserError('LightGBM has no SHAP values for linear leaves. Remove featuresShapCol or linear_tree.');
}

/** What tree classifiers and regressors do alike with their state. */
export class FittedTrees {
  // By state, so that a model shares its compiled trees with the copies that `withParams` makes.
  static readonly #known = new WeakMap<TreeState, FittedTrees>();

  static of(state: TreeState): FittedTrees {
    if (!FittedTrees.#known.has(state)) FittedTrees.#known.set(state, new FittedTrees(state));
    return FittedTrees.#known.get(state)!;
  }

  readonly #state: TreeState;
  readonly #scorer: Scorer;
  #digest: string | undefined;

  private constructor(state: TreeState) {
    this.#state = state;
    this.#scorer = new Scorer(state.booster);
  }

  get forest(): Forest {
    return this.#scorer.forest;
  }

  get iterationCount(): number {
    return this.forest.trees.length / this.forest.outputCount;
  }

  importances(featureNames: readonly string[], type = 'gain'): Importance[] {
    if (!IMPORTANCE_TYPES.includes(type)) throw unknownName('importance type', type, IMPORTANCE_TYPES);
    const totals = new Float64Array(featureNames.length);
    for (const { feature, gain } of this.forest.trees.flatMap(({ splits }) => splits)) {
      if (gain > 0) totals[feature]! += type === 'gain' ? gain : 1;
    }
    return featureNames.map((name, index) => ({ name, importance: totals[index]! }));
  }

  describeImportances(featureNames: readonly string[], type: string): Importances {
    return {
      measure: type === 'gain' ? 'total gain' : 'number of splits',
      features: this.importances(featureNames, type),
    };
  }

  /** The scores that `finish` makes from the raw ones. `purpose` tells the ways to finish apart. */
  async scores(features: Column, purpose: string, finish: (raw: Float64Array[]) => Float64Array[]): Promise<Scores> {
    const rawScores = await this.#scorer.rawScores(layoutOf(features) === 'sparse' ? 'sparse' : 'dense');
    return { identity: () => this.#identity(purpose), compute: (matrix) => finish(rawScores(matrix)) };
  }

  /** The column of SHAP values, in the layout of the features. `classes` names the outputs where there are several. */
  async contributions(name: string, features: Column, classes: readonly string[] = []): Promise<Derived> {
    const { outputCount, trees } = this.forest;
    if (trees.some(({ isLinear }) => isLinear)) throw noLinearContributions();
    const { space } = this.#state;
    const size = outputCount * (space.size + 1);
    const terms = space.names && [...space.names, '(base)'];
    const names =
      outputCount === 1 ? terms : terms && classes.flatMap((label) => terms.map((term) => `${label}: ${term}`));
    const column = (layout: VectorMeta['layout'], compute: (matrix: FeatureMatrix) => FeatureMatrix): Derived => ({
      column: vectorColumn(name, { layout, size, ...(names && { names }) }),
      formula: formula(
        [featuresOf(features, space.size)],
        ([matrix]) => compute(matrix),
        () => this.#identity('shap'),
      ),
    });
    // SHAP values are always for class 1, even if the booster is reversed. Class 1's raw score is `total` minus class
    // 0's.
    const total = this.forest.objective[0] === 'binary' ? 0 : 1;
    const ofClass1 = (values: Float64Array, isBase: (at: number) => boolean): Float64Array =>
      this.#state.isReversed ? values.map((value, at) => (isBase(at) ? total : 0) - value) : values;
    if (layoutOf(features) !== 'sparse') {
      const explain = await this.#scorer.denseContributions();
      return column('dense', (matrix) => {
        const terms = explain(matrix).map((values, term) => ofClass1(values, () => term === space.size));
        return denseMatrix(terms, matrix.rowCount);
      });
    }
    const explain = await this.#scorer.sparseContributions();
    return column('sparse', (matrix) => {
      const rows = explain(matrix as SparseMatrix);
      const values = ofClass1(rows.values, (at) => rows.indices[at] === space.size);
      return { ...rows, values, layout: 'sparse', size, rowCount: matrix.rowCount };
    });
  }

  #identity(purpose: string): string {
    const { booster, isReversed } = this.#state;
    this.#digest ??= digest(booster);
    return `trees ${purpose} ${this.#digest}${isReversed ? ' reversed' : ''}`;
  }
}
