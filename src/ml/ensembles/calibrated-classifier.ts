import { param } from '../core/param.ts';
import { registerBuiltIn } from '../core/registry.ts';
import { fitIsotonic, fitSigmoid } from './calibration.ts';
import { Ensemble, ensembleClassifierParams } from './ensemble.ts';
import type { EnsembleClassificationModel, EnsembleState } from './ensemble-model.ts';
import { foldParams, numFolds } from './folds.ts';
import { isMember, type Member } from './member.ts';
import type { EnsemblePlan, Fitted, Training } from './member-fits.ts';

const params = {
  estimator: param.custom<Member>(
    'The classifier whose scores are calibrated.',
    'an estimator or a pipeline',
    isMember,
  ),
  method: param
    .choice('`sigmoid` fits two numbers, and suits few rows. `isotonic` fits any rising curve, and needs thousands.', [
      'sigmoid',
      'isotonic',
    ])
    .default('sigmoid'),
  numFolds,
  ...foldParams,
  ...ensembleClassifierParams,
};

/** Turns a classifier's raw scores into probabilities that match how often each class comes true out of fold. */
export class CalibratedClassifier extends Ensemble<typeof params, EnsembleClassificationModel> {
  static {
    registerBuiltIn(CalibratedClassifier, 'CalibratedClassifier', params);
  }

  protected design(): EnsemblePlan {
    return { members: new Map([['estimator', this.params.estimator]]), numFolds: this.params.numFolds, reads: 'score' };
  }

  protected async combine(_: Training, { members, outOfFold }: Fitted): Promise<Omit<EnsembleState, 'reads'>> {
    const { outputs, labels, weights = new Float64Array(labels.length).fill(1) } = outOfFold!;
    const fit = this.params.method === 'sigmoid' ? fitSigmoid : fitIsotonic;
    const byClass = [...outputs[0]!.entries()].slice(outputs[0]!.length === 2 ? 1 : 0);
    const calibrators = byClass.map(([index, scores]) =>
      fit({ scores, weights, hits: labels.map((label) => Number(label === index)) }),
    );
    return { members, calibrators };
  }
}
