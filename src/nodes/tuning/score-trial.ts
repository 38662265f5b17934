import type { FitProgress } from '../../ml/index.ts';
import { computeMetrics } from '../../ml/metrics/compute-metrics.ts';
import { withProbabilityVector } from '../../models/predictions.ts';
import type { ModelMetadata } from '../../models/stored-model.ts';
import type { Workspace } from '../../pipeline/node/node.ts';
import type { Scope } from '../../pipeline/node/scope.ts';
import type { Table } from '../../table/table.ts';
import type { Study } from '../../tuning/study.ts';
import type { Trial } from '../../tuning/trial.ts';
import { SPLIT_ID } from '../model/ids.ts';
import { buildLearner, dryRun, learn } from '../model/learner.ts';
import { hasFolds, outOfFold, rowsOf } from '../model/model-rows.ts';
import { evaluatorScoring } from '../model/scoring.ts';

export interface TrialSetting {
  readonly study: Study;
  readonly trial: Trial;
  /** The model's view of the run under this trial's params, for one fold or for the hold-out. */
  scopeOf(fold: number | undefined): Scope;
  workspaceOf(fold: number | undefined): Workspace;
}

/** One fit's predictions for its validation rows, in their stored form. */
interface Validated {
  readonly scope: Scope;
  readonly val: Table;
  readonly metadata: ModelMetadata;
}

/** A metric by its name is computed as `evaluate` would compute it. */
async function scoreOf(trial: Trial, { scope, val, metadata: { columns } }: Validated): Promise<unknown> {
  const { model } = scope.session.code.definition;
  const { score } = model!.tuning!;
  const predictions = withProbabilityVector(val, columns);
  if (typeof score !== 'string') return score(predictions, scope.context({ trial, columns }));
  return (await computeMetrics(predictions, [score], { ...columns, ...evaluatorScoring(scope, columns) }))[score];
}

async function validate(
  { study, trial, scopeOf, workspaceOf }: TrialSetting,
  fold: number | undefined,
): Promise<Validated> {
  const scope = scopeOf(fold);
  const learner = await buildLearner(scope, trial);
  const rows = await rowsOf(scope);
  const planned = (await dryRun(scope, learner, await rows.all.schema())).metadata;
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
  const fitting = { ...rows, metadata: planned, wantsValidationScores: reportsRounds };
  const { val, metadata } = await learn(scope, { ...workspace, progress }, learner, fitting);
  // Written out, so that the fold's model need not stay in memory until the last fold.
  return { scope, metadata, val: fold === undefined ? val! : await workspace.materialize(val!) };
}

/** The folds' predictions as one, in the layout of the fold with the most classes. */
function pooled(folds: readonly Validated[]): Validated {
  const count = ({ metadata }: Validated): number => metadata.columns.classes?.length ?? 0;
  const { scope, metadata } = folds.reduce((most, fold) => (count(fold) > count(most) ? fold : most));
  const parts = folds.map(({ val, metadata: { columns } }) => ({ val, columns }));
  return { scope, metadata, val: outOfFold(scope, metadata, parts) };
}

/**
 * Fits with a trial's params and scores the validation rows. With cross-validation, a named metric is that of all
 * out-of-fold predictions, which `evaluate` gets too. A function scores each fold, and the mean counts.
 */
export async function scoreTrial(setting: TrialSetting): Promise<unknown> {
  const { study, trial, scopeOf } = setting;
  const scope = scopeOf(undefined);
  if (!hasFolds(scope)) return scoreOf(trial, await validate(setting, undefined));
  const count = scope.checkpoints(SPLIT_ID)[0]!.parts!;
  const isNamed = typeof scope.session.code.definition.model!.tuning!.score === 'string';
  const folds: Validated[] = [];
  let sum = 0;
  const scoreSoFar = async (): Promise<unknown> => (isNamed ? scoreOf(trial, pooled(folds)) : sum / folds.length);
  for (let fold = 0; fold < count; fold++) {
    folds.push(await validate(setting, fold));
    const score = isNamed ? 0 : await scoreOf(trial, folds[fold]!);
    if (!Number.isFinite(score)) return score;
    sum += score as number;
    const soFar = study.pruner && fold < count - 1 ? await scoreSoFar() : undefined;
    if (Number.isFinite(soFar)) trial.report(soFar as number, isNamed ? fold : undefined);
  }
  return scoreSoFar();
}
