import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import type { FitContext } from '../../core/fit-context.ts';
import type { LearningCurve } from '../../core/predictor-contract.ts';
import { parseForest } from '../forest.ts';
import { Booster } from '../lightgbm/booster.ts';
import { type CApi, loadCApi } from '../lightgbm/c-api.ts';
import type { Dataset } from '../lightgbm/dataset.ts';
import type { NativeParams } from '../lightgbm/native-params.ts';
import { freshSeeds, type Snapshot, type SnapshotSlot } from './snapshot.ts';

const RISING_METRICS = ['auc', 'average_precision', 'auc_mu', 'r2'];

function isHigherBetter(metric: string): boolean {
  return RISING_METRICS.includes(metric);
}

/** Follows a fit's validation scores by the rule of LightGBM's Python package, as its C interface has none. */
class EarlyStopping {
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

/** The score that LightGBM starts each output from, which is all that boosting gives when it may not split. */
function priors(api: CApi, train: Dataset, params: NativeParams): number[] {
  const booster = Booster.create(api, train, { ...params, boosting: 'gbdt', min_gain_to_split: 1e300 });
  try {
    booster.grow();
    return parseForest(booster.toText()).trees.map(({ leafValues }) => leafValues[0]!);
  } finally {
    booster.free();
  }
}

/**
 * LightGBM adds the prior to each tree of a random forest, except to one that found no split. Such a tree would pull
 * every prediction towards zero: a label that is always 5 would be predicted as 0.
 */
function repairStumps(api: CApi, booster: Booster, train: Dataset, params: NativeParams): void {
  if (params.boosting !== 'rf' || params.boost_from_average === false) return;
  const { trees, outputCount } = parseForest(booster.toText());
  const stumps = trees.flatMap(({ splits }, index) => (splits.length === 0 ? [index] : []));
  if (stumps.length === 0) return;
  const values = priors(api, train, params);
  for (const tree of stumps) booster.setLeafValue(tree, 0, values[tree % outputCount]!);
}

interface BoostingJob {
  readonly params: NativeParams;
  readonly train: Dataset;
  readonly validation?: Dataset;
  readonly slot?: SnapshotSlot;
  /** The snapshot to resume from. The data sets must start from its scores. */
  readonly resumed?: Snapshot;
  readonly wantsScores: boolean;
  readonly onProgress?: FitContext['onProgress'];
}

interface Boosted {
  readonly booster: string;
  readonly learningCurve?: LearningCurve;
  /** The raw scores of the training rows, one output after another, if they are wanted and those of the model. */
  readonly trainingScores?: Float64Array;
}

// Threads add up a score in the order in which they finish. Its last digits must not reach the model.
const SCORE_DIGITS = 9;

/** Gives the validation scores, and the number of iterations to keep if that is not all. */
async function iterate(booster: Booster, job: BoostingJob): Promise<{ scores: number[]; bestCount?: number }> {
  const { params, validation, slot, resumed, onProgress } = job;
  const [total, metric] = [Number(params.num_iterations), String(params.metric)];
  const stopping = validation && Number(params.early_stopping_round) > 0 ? new EarlyStopping(params) : undefined;
  const scores = [...(resumed?.scores ?? [])];
  for (const score of scores) stopping?.add(score);

  let savedAt = performance.now();
  for (let done = (resumed?.done ?? 0) + 1; done <= total && !stopping?.isDue; done++) {
    booster.grow();
    if (validation && booster.iterationCount > scores.length) {
      scores.push(Number(booster.validationScore().toPrecision(SCORE_DIGITS)));
      stopping?.add(scores.at(-1)!);
    }
    if (slot && performance.now() - savedAt >= slot.everyMs) {
      await slot.save({ done, booster: booster.toText(), scores });
      savedAt = performance.now();
    }
    const score = validation && { name: metric, value: scores.at(-1)!, higherIsBetter: isHigherBetter(metric) };
    onProgress?.({ done, total, unit: 'iterations', ...(score && { validationScore: score }) });
    await yieldToEventLoop();
  }
  return { scores, bestCount: stopping?.bestCount };
}

/** Whether boosting's own scores are, to the last bit, those that its saved trees give. */
function keepsExactScores({ boosting = 'gbdt', linear_tree }: NativeParams): boolean {
  // The others rescale or average their trees, and linear leaves are fitted to 32-bit values.
  return boosting === 'gbdt' && !linear_tree;
}

/** Grows a booster's trees. */
export async function boost(job: BoostingJob): Promise<Boosted> {
  const { params, train, validation, resumed } = job;
  const api = await loadCApi();
  const booster = Booster.create(api, train, {
    ...params,
    ...(resumed && freshSeeds(params, resumed.done)),
  });
  try {
    if (resumed) booster.inherit(resumed.booster);
    if (validation) booster.validateOn(validation);
    const { scores, bestCount } = await iterate(booster, job);
    repairStumps(api, booster, train, params);
    const learningCurve = validation && { metric: String(params.metric), validation: scores };
    const text = booster.toText(bestCount);
    // LightGBM refuses to hand the scores over where every feature is constant.
    const hasScores =
      job.wantsScores &&
      !/^feature_infos=(none ?)+$/m.test(text) &&
      keepsExactScores(params) &&
      (bestCount ?? Infinity) >= booster.iterationCount;
    return { booster: text, learningCurve, trainingScores: hasScores ? booster.takeTrainingScores() : undefined };
  } finally {
    booster.free();
  }
}
