import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import type { FitContext } from '../../core/fit-context.ts';
import type { LearningCurve } from '../../core/predictor-contract.ts';
import { Booster } from '../lightgbm/booster.ts';
import { loadCApi } from '../lightgbm/c-api.ts';
import type { Dataset } from '../lightgbm/dataset.ts';
import type { NativeParams } from '../lightgbm/native-params.ts';
import { EarlyStopping, isHigherBetter } from './early-stopping.ts';
import { repairStumps } from './forest-stumps.ts';
import { keepsExactScores } from './known-scores.ts';
import { freshSeeds, type Snapshot, type SnapshotSlot } from './snapshot.ts';

export interface BoostingJob {
  readonly params: NativeParams;
  readonly train: Dataset;
  readonly validation?: Dataset;
  readonly slot?: SnapshotSlot;
  /** Where to go on from. The data sets must start from its scores. */
  readonly resumed?: Snapshot;
  readonly wantsScores: boolean;
  readonly onProgress?: FitContext['onProgress'];
}

export interface Boosted {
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
    const hasScores = job.wantsScores && keepsExactScores(params) && (bestCount ?? Infinity) >= booster.iterationCount;
    return { booster: text, learningCurve, trainingScores: hasScores ? booster.takeTrainingScores() : undefined };
  } finally {
    booster.free();
  }
}
