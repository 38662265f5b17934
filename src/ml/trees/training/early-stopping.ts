import type { NativeParams } from '../lightgbm/native-params.ts';

const RISING_METRICS = ['auc', 'average_precision', 'auc_mu', 'r2'];

export function isHigherBetter(metric: string): boolean {
  return RISING_METRICS.includes(metric);
}

/** Follows a fit's validation scores by the rule of LightGBM's Python package, as its C interface has none. */
export class EarlyStopping {
  readonly #patience: number;
  readonly #minDelta: number;
  readonly #sign: number;
  #count = 0;
  #best = -Infinity;
  #bestCount = 1;

  constructor(params: NativeParams) {
    this.#patience = Number(params.early_stopping_round);
    this.#minDelta = Number(params.early_stopping_min_delta);
    this.#sign = isHigherBetter(String(params.metric)) ? 1 : -1;
  }

  add(score: number): void {
    this.#count++;
    if (this.#sign * score > this.#best + this.#minDelta)
      [this.#best, this.#bestCount] = [this.#sign * score, this.#count];
  }

  /** The number of iterations that gave the best score. */
  get bestCount(): number {
    return this.#bestCount;
  }

  get isDue(): boolean {
    return this.#count - this.#bestCount >= this.#patience;
  }
}
