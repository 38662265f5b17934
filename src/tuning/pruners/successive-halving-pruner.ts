import { readOptions, rule, withDefault } from '../../errors/options.ts';
import { type Direction, lossOf, type TrialRecord } from '../trial-record.ts';
import { type Pruner, reportFrom } from './pruner.ts';

export interface SuccessiveHalvingOptions {
  /** The step of the first rung. By default, or at 0, a hundredth of the first complete trial's steps. */
  readonly minResource?: number;
  /** One trial in this many passes a rung, and each rung is this many times as far as the last. 4 by default. */
  readonly reductionFactor?: number;
}

const OPTIONS = {
  minResource: withDefault(0, rule.integer({ min: 0 })),
  reductionFactor: withDefault(4, rule.integer({ min: 2 })),
};

/** Asynchronous successive halving: at rungs ever further apart, only the best share of the trials goes on. */
export class SuccessiveHalvingPruner implements Pruner {
  readonly options: Required<SuccessiveHalvingOptions>;

  constructor(options: SuccessiveHalvingOptions = {}) {
    this.options = readOptions<Required<SuccessiveHalvingOptions>>('SuccessiveHalvingPruner', OPTIONS, options);
  }

  shouldPrune(trial: TrialRecord, finished: readonly TrialRecord[], direction: Direction): boolean {
    const { minResource, reductionFactor } = this.options;
    const model = finished.find(({ state, reports }) => state === 'complete' && reports.length > 0);
    const latest = trial.reports.at(-1);
    if (!model || !latest) return false;
    let rung = minResource || Math.max(1, Math.floor(model.reports.at(-1)!.step / 100));
    if (latest.step < rung) return false;
    while (rung * reductionFactor <= latest.step) rung *= reductionFactor;
    if (reportFrom(trial, rung) !== latest) return false;

    const own = lossOf(latest.value, direction);
    const rivals = finished.flatMap((rival) => (rival.state === 'failed' ? [] : (reportFrom(rival, rung) ?? [])));
    const ahead = rivals.filter(({ value }) => lossOf(value, direction) < own).length;
    return ahead >= Math.max(1, Math.floor((rivals.length + 1) / reductionFactor));
  }
}
