import { unknownName } from '../../errors/unknown-name.ts';
import type { KernelOutput } from '../../table/kernel.ts';
import { callKernel, denseOutput, sparseOutput } from '../../table/kernel-call.ts';
import type { Column, VectorMeta } from '../../table/schema.ts';
import type { Sql } from '../../table/sql.ts';
import type { NewColumn } from '../../table/table.ts';
import { digest } from '../../values/digest.ts';
import {
  type FeatureMatrix,
  featureArguments,
  featuresOfChunk,
  layoutOf,
  type SparseMatrix,
} from '../core/features.ts';
import type { Importance, PredictorState } from '../core/prediction-model.ts';
import type { Forest } from './forest.ts';
import { Scorer } from './scoring/scorer.ts';

export interface TreeState extends PredictorState {
  /** The model in LightGBM's text format. */
  readonly booster: string;
}

const IMPORTANCE_TYPES = ['gain', 'split'];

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

  /** A dense vector of this size, which `finish` makes from the raw scores. */
  async scores(features: Column, size: number, finish: (raw: Float64Array[]) => Float64Array[]): Promise<Sql> {
    const rawScores = await this.#scorer.rawScores(layoutOf(features) === 'sparse' ? 'sparse' : 'dense');
    return this.#call(`${size} scores`, features, denseOutput(size), (matrix) => finish(rawScores(matrix)));
  }

  /** The column of SHAP values, in the layout of the features. `classes` names the outputs where there are several. */
  async contributions(name: string, features: Column, classes: readonly string[] = []): Promise<NewColumn> {
    const { outputCount } = this.forest;
    const { space } = this.#state;
    const size = outputCount * (space.size + 1);
    const terms = space.names && [...space.names, '(base)'];
    const names =
      outputCount === 1 ? terms : terms && classes.flatMap((label) => terms.map((term) => `${label}: ${term}`));
    const column = (layout: VectorMeta['layout'], value: Sql): NewColumn => ({
      name,
      value,
      meta: { vector: { layout, size, ...(names && { names }) } },
    });
    if (layoutOf(features) !== 'sparse') {
      return column('dense', this.#call('shap', features, denseOutput(size), await this.#scorer.denseContributions()));
    }
    const explain = await this.#scorer.sparseContributions();
    return column(
      'sparse',
      this.#call('shap', features, sparseOutput, (matrix) => explain(matrix as SparseMatrix)),
    );
  }

  #call<Result>(
    purpose: string,
    features: Column,
    output: KernelOutput<Result>,
    compute: (features: FeatureMatrix) => Result,
  ): Sql {
    const { booster, space } = this.#state;
    const identity = (): string => {
      this.#digest ??= digest(booster);
      return `trees ${purpose} ${this.#digest}`;
    };
    return callKernel(
      { identity, output, run: (chunk) => compute(featuresOfChunk(chunk, features, space.size)) },
      featureArguments(features),
    );
  }
}
