import type { SparseRows } from '../../../table/duckdb/kernel-call.ts';
import type { FeatureMatrix, SparseMatrix } from '../../core/features.ts';
import { type Link, toPredictions } from '../../core/link.ts';
import { type Forest, parseForest } from '../forest.ts';
import { Booster } from '../lightgbm/booster.ts';
import { loadCApi } from '../lightgbm/c-api.ts';
import { isCompilable } from './program.ts';
import { simdScorer } from './simd-scorer.ts';

/** Gives an array of numbers, one for each row, for each of its outputs. */
export type Scoring = (features: FeatureMatrix) => Float64Array[];

function divide(numbers: Float64Array, divisor: number): Float64Array {
  if (divisor !== 1) for (let index = 0; index < numbers.length; index++) numbers[index]! /= divisor;
  return numbers;
}

/** Joins a sparse matrix for each output side by side, with each row's indices in rising order. */
function sideBySide(matrices: SparseRows, rowCount: number, width: number, outputCount: number): SparseRows {
  const entries = Array.from({ length: rowCount }, (): [number, number][] => []);
  let first = 0;
  for (let output = 0; output < outputCount; output++) {
    const offsets = matrices.offsets.subarray(output * (rowCount + 1));
    for (const [row, rowEntries] of entries.entries()) {
      for (let at = first + offsets[row]!; at < first + offsets[row + 1]!; at++) {
        rowEntries.push([output * width + matrices.indices[at]!, matrices.values[at]!]);
      }
    }
    first += offsets[rowCount]!;
  }
  const offsets = new Int32Array(rowCount + 1);
  for (const [row, { length }] of entries.entries()) offsets[row + 1] = offsets[row]! + length;
  const sorted = entries.flatMap((rowEntries) => rowEntries.sort(([a], [b]) => a - b));
  return {
    offsets,
    indices: Int32Array.from(sorted, ([index]) => index),
    values: Float64Array.from(sorted, ([, value]) => value),
  };
}

/** Computes with a saved booster. Each engine is set up once, when it is first needed. */
export class Scorer {
  readonly forest: Forest;
  readonly #text: string;
  /** LightGBM's raw scores are sums even for a random forest. */
  readonly #divisor: number;
  #simd: Scoring | undefined;
  #booster: Booster | undefined;

  constructor(text: string) {
    this.#text = text;
    this.forest = parseForest(text);
    this.#divisor = this.forest.isAveraged ? this.forest.trees.length / this.forest.outputCount : 1;
  }

  /** Raw scores of features in this layout. */
  async rawScores(layout: FeatureMatrix['layout']): Promise<Scoring> {
    if (layout === 'dense' && isCompilable(this.forest)) {
      this.#simd ??= this.#averaged(simdScorer(this.forest) as Scoring);
      return this.#simd;
    }
    const booster = await this.#native();
    return this.#averaged((features) => booster.predict(features, 'raw', this.forest.outputCount));
  }

  /** For each output, the SHAP value of every feature and then the base value. */
  async denseContributions(): Promise<Scoring> {
    const booster = await this.#native();
    const { outputCount } = this.forest;
    return this.#averaged((features) => booster.predict(features, 'contributions', outputCount * (features.size + 1)));
  }

  async sparseContributions(): Promise<(features: SparseMatrix) => SparseRows> {
    const booster = await this.#native();
    return (features) => {
      const matrices = booster.sparseContributions(features);
      divide(matrices.values, this.#divisor);
      return sideBySide(matrices, features.rowCount, features.size + 1, this.forest.outputCount);
    };
  }

  #averaged(sums: Scoring): Scoring {
    return (features) => sums(features).map((column) => divide(column, this.#divisor));
  }

  async #native(): Promise<Booster> {
    const api = await loadCApi();
    this.#booster ??= Booster.parse(api, this.#text);
    return this.#booster;
  }
}

const LOGARITHMIC = ['poisson', 'gamma', 'tweedie'];

/** What a regressor's raw score is of its prediction. */
export function scaleOf({ objective }: Forest): 'log' | 'sqrt' | 'identity' {
  if (LOGARITHMIC.includes(objective[0]!)) return 'log';
  return objective.includes('sqrt') ? 'sqrt' : 'identity';
}

/** A regressor's predictions, from its raw scores. */
export function predictions(forest: Forest, raw: Float64Array): Float64Array {
  const scale = scaleOf(forest);
  return scale === 'identity' ? raw : toPredictions(scale, raw);
}

/** A score for each class. With two, the trees give only that of class 1: its log-odds, or its share of the rows. */
export function classScores({ objective }: Forest, raw: Float64Array[]): Float64Array[] {
  if (objective[0] === 'multiclass') return raw;
  const total = objective[0] === 'binary' ? 0 : 1;
  const second = raw[0]!;
  const first = new Float64Array(second.length);
  for (let row = 0; row < second.length; row++) first[row] = total - second[row]!;
  return [first, second];
}

export function linkOf({ objective: [name, setting = ''] }: Forest): Link {
  if (name === 'multiclass') return 'softmax';
  return name === 'binary' ? { slope: Number(setting.replace('sigmoid:', '')) } : 'shares';
}
