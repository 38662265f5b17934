import { classIndex } from '../../ml/core/classes.ts';
import { describeStage } from '../../ml/core/encode.ts';
import type { LearningCurve } from '../../ml/core/predictor-contract.ts';
import { predictorOf, predictorsOf } from '../../ml/core/predictor-of.ts';
import { importancesOf } from '../../models/importances.ts';
import type { FittedProducts, ModelMetadata, ModelSummary, Prior, TrainingRecord } from '../../models/stored-model.ts';
import { loadTrainingRecord } from '../../models/stored-model.ts';
import { TrainedModel } from '../../models/trained-model.ts';
import type { Scope } from '../../pipeline/node/scope.ts';
import { valueAt } from '../../pipeline/params.ts';
import type { Store } from '../../store/store.ts';
import { openTable } from '../../store/tables.ts';
import { findColumn } from '../../table/schema.ts';
import { sql } from '../../table/sql.ts';
import type { Table } from '../../table/table.ts';
import { isZoned } from '../../table/time.ts';
import { digest } from '../../values/digest.ts';
import { profileInputs } from '../drift/profile.ts';
import { forReport, rounded } from '../post/diagnostics/for-report.ts';
import { joinId } from '../tables/ids.ts';
import { fittedEncoder } from './label-encoder.ts';
import type { Learner } from './learner.ts';
import { shapSummary } from './shap-summary.ts';

/** Adds to a fitted model all that it needs to stand alone as a version. */
export async function completeModel(
  scope: Scope,
  made: FittedProducts,
  learner: Learner,
  rows: Table,
): Promise<FittedProducts> {
  const stages = [learner.preprocess, learner.estimator].filter((stage) => stage !== undefined);
  const { code, codeHashes, config, tuning } = scope.session.settings;
  const { metadata } = made;
  const { keys, labelColumns } = scope.metadata(joinId('train'));
  const joined = scope.schemaIfKnown({ node: joinId('train'), table: 'table' })!;
  const record: TrainingRecord = {
    keys,
    schema: joined.filter(({ name }) => !labelColumns.includes(name)),
    inputParams: Object.fromEntries(
      (tuning?.inputParams ?? []).map((name) => [name, valueAt(metadata.params, name.split('.'))]),
    ),
    profiles: await profileInputs(rows, metadata.inputs, stages),
  };
  // A saved stage of the user's is only its state, so its code is part of the model.
  const encoder = metadata.encoder ? [(await fittedEncoder(scope)).model] : [];
  const hasOwnStages = [...stages, ...encoder].some((stage) => describeStage(stage).opaque);
  const fingerprint = digest([made.files, metadata, hasOwnStages && codeHashes[scope.node.step.title]]);
  return {
    ...made,
    metadata: { ...metadata, fingerprint, ...(metadata.inputs.some(isZoned) && { timeZone: config.engine.timeZone }) },
    attachments: { training: await scope.session.store.objects.putRecord(record), ...(hasOwnStages && { code }) },
  };
}

const MOST_FEATURES = 20;
const MOST_POINTS = 200;

async function priorOf(train: Table, { columns, weightCol }: ModelMetadata): Promise<Prior | undefined> {
  const schema = await train.schema();
  const { task, labelCol, classes } = columns;
  if (!findColumn(schema, labelCol)) return undefined;
  const label = sql.id(labelCol);
  const labels = train.select({
    label: task === 'regression' ? sql`${label}::DOUBLE` : classIndex(columns, label),
    // A weight that trainOnly makes is not among the predictions.
    weight: weightCol && findColumn(schema, weightCol) ? sql`${sql.id(weightCol)}::DOUBLE` : sql`1`,
  });
  if (task === 'regression')
    return { mean: rounded((await labels.select({ mean: sql`weighted_avg(label, weight)` }).toRows())[0]!.mean) };
  const rows = await labels.groupBy('label').agg({ share: sql`sum(weight) / sum(sum(weight)) OVER ()` }).toRows();
  const shares = new Map<number, number>(rows.map(({ label, share }) => [label, weightCol ? rounded(share) : share]));
  const length = classes?.length ?? Math.max(...shares.keys()) + 1;
  return { shares: Array.from({ length }, (_, index) => shares.get(index) ?? 0) };
}

function thinned({ metric, train, validation }: LearningCurve): ModelSummary['learningCurve'] {
  const { length } = train ?? validation ?? [];
  const step = Math.ceil(length / MOST_POINTS);
  const isKept = (_: unknown, index: number): boolean => index % step === 0 || index === length - 1;
  const iterations = Array.from({ length }, (_, index) => index + 1).filter(isKept);
  return { metric, iterations, train: train?.filter(isKept), validation: validation?.filter(isKept) };
}

/** A trained model's products, with its summary among the metadata. */
export async function withSummary(store: Store, made: FittedProducts, rows: Table): Promise<FittedProducts> {
  const summary = await forReport(async (): Promise<ModelSummary> => {
    const model = await TrainedModel.load(store, made);
    const { members, metadata } = model;
    const estimators = members.map((member) => member.at(-1)!);
    const all = importancesOf(estimators);
    const [predictor, ...others] = predictorsOf(estimators[0]!);
    const curve = others.length === 0 ? predictor?.learningCurve : undefined;
    return {
      prior: await priorOf(await openTable(store, made.tables!.train!), metadata),
      importances: all && { ...all, features: all.features.slice(0, MOST_FEATURES), count: all.features.length },
      shap: await forReport(async () => shapSummary(model, rows, (await loadTrainingRecord(store, made)).keys)),
      leaderboard: predictorOf(estimators[0]!)?.leaderboard,
      learningCurve: curve && thinned(curve),
    };
  });
  return { ...made, metadata: { ...made.metadata, summary } };
}
