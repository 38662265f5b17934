import type { FitProgress } from '../../ml/index.ts';
import { computeMetrics } from '../../ml/metrics/compute-metrics.ts';
import type { PredictionColumns } from '../../pipeline/definition.ts';
import type { Workspace } from '../../pipeline/node.ts';
import type { Scope } from '../../pipeline/scope.ts';
import type { Table } from '../../table/table.ts';
import type { Study } from '../../tuning/study.ts';
import type { Trial } from '../../tuning/trial.ts';
import { buildLearner, learn, rehearse } from '../learner.ts';
import { countClasses, rowsOf } from '../model-rows.ts';
import { positiveIndex } from '../positive-label.ts';
import { withProbabilityVector } from '../predictions.ts';
import { SPLIT_ID } from '../split.ts';

export interface TrialSetting {
  readonly study: Study;
  readonly trial: Trial;
  /** The model's view of the run under this trial's params, for one fold or for the hold-out. */
  scopeOf(fold: number | undefined): Scope;
  workspaceOf(fold: number | undefined): Workspace;
}

async function scoreOf(scope: Scope, trial: Trial, predictions: Table, columns: PredictionColumns): Promise<unknown> {
  const { score } = scope.session.code.definition.model!.tuning!;
  if (typeof score !== 'string') return score(predictions, scope.context({ trial, columns }));
  const positive = positiveIndex(
    'positiveLabel' in scope.params ? scope.params.positiveLabel : undefined,
    columns.classes,
  );
  return (await computeMetrics(predictions, [score], { ...columns, positiveIndex: positive }))[score];
}

async function scoreFit(
  { study, trial, scopeOf, workspaceOf }: TrialSetting,
  fold: number | undefined,
): Promise<unknown> {
  const scope = scopeOf(fold);
  const learner = await buildLearner(scope, trial);
  const rows = await rowsOf(scope);
  const planned = (await rehearse(scope, learner, await rows.all.schema())).facts;
  const workspace = workspaceOf(fold);
  // With folds, the pruner hears of those instead.
  const reportsRounds = study.pruner !== undefined && fold === undefined;
  const progress = (update: FitProgress): void => {
    workspace.progress(update);
    const { validationScore, done } = update;
    if (!reportsRounds || !validationScore) return;
    const isAligned = validationScore.higherIsBetter === (study.direction === 'maximize');
    trial.report(isAligned ? validationScore.value : -validationScore.value, done);
  };
  const fitting = {
    ...rows,
    facts: planned,
    numClasses: await countClasses(rows.all, planned),
    wantsValidationScores: reportsRounds,
  };
  const { val, facts } = await learn(scope, { ...workspace, progress }, learner, fitting);
  return scoreOf(scope, trial, withProbabilityVector(val!, facts.columns), facts.columns);
}

/** Fits with a trial's params and scores the validation rows. With cross-validation, it is the mean over the folds. */
export async function scoreTrial(setting: TrialSetting): Promise<unknown> {
  const { study, trial, scopeOf } = setting;
  const scope = scopeOf(undefined);
  const folds = scope.isFinished(SPLIT_ID) ? (scope.checkpoints(SPLIT_ID)[0]!.parts ?? 0) : 0;
  if (folds === 0) return scoreFit(setting, undefined);
  let sum = 0;
  for (let fold = 0; fold < folds; fold++) {
    const score = await scoreFit(setting, fold);
    if (!Number.isFinite(score)) return score;
    sum += score as number;
    if (study.pruner && fold < folds - 1) trial.report(sum / (fold + 1));
  }
  return sum / folds;
}
