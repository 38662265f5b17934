import { readOptions, rule, withDefault } from '../../errors/options.ts';
import { quantile } from '../statistics.ts';
import { type Direction, lossOf, type TrialRecord } from '../trial-record.ts';
import { type Pruner, reportFrom } from './pruner.ts';

export interface MedianPrunerOptions {
  /** Prunes nothing until this many trials are complete, 5 by default. */
  readonly startupTrials?: number;
  /** Prunes nothing before this step, 0 by default. */
  readonly warmupSteps?: number;
}

const OPTIONS = {
  startupTrials: withDefault(5, rule.integer({ min: 0 })),
  warmupSteps: withDefault(0, rule.integer({ min: 0 })),
};

/** Stops a trial whose best report so far is worse than the median of the complete trials at the same step. */
export class MedianPruner implements Pruner {
  readonly options: Required<MedianPrunerOptions>;

  constructor(options: MedianPrunerOptions = {}) {
    this.options = readOptions<Required<MedianPrunerOptions>>('MedianPruner', OPTIONS, options);
  }

  shouldPrune({ reports }: TrialRecord, finished: readonly TrialRecord[], direction: Direction): boolean {
    const step = reports.at(-1)?.step;
    const complete = finished.filter(({ state }) => state === 'complete');
    if (step === undefined || step < this.options.warmupSteps || complete.length < this.options.startupTrials)
      return false;
    const rivals = complete.flatMap((trial) => {
      const report = reportFrom(trial, step);
      return report?.step === step && report.value !== null ? lossOf(report.value, direction) : [];
    });
    if (rivals.length === 0) return false;
    const median = quantile(rivals, 0.5);
    return reports.every(({ value }) => lossOf(value, direction) > median);
  }
}
