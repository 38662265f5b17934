import { UserError } from '../../errors/user-error.ts';
import { warn } from '../../errors/warnings.ts';
import { decidedPositive, positiveIndexOf } from '../../ml/core/classes.ts';
import { leafStages } from '../../ml/core/stage-list.ts';
import { DecisionThreshold, encodeModel, PipelineModel, type Stage, type Transformer } from '../../ml/index.ts';
import { readClassOutcomes } from '../../ml/metrics/class-outcomes.ts';
import { rank } from '../../ml/metrics/ranking.ts';
import {
  flattenPredictions,
  keptColumns,
  mostProbable,
  type Threshold,
  withProbabilityVector,
  withThreshold,
} from '../../models/predictions.ts';
import { type FittedProducts, type ModelMetadata, modelFile } from '../../models/stored-model.ts';
import { TrainedModel } from '../../models/trained-model.ts';
import type { PipelineDefinition, PredictionColumns, Scoring, ThresholdRule } from '../../pipeline/definition.ts';
import type { Node, Workspace } from '../../pipeline/node/node.ts';
import type { Scope } from '../../pipeline/node/scope.ts';
import { sql } from '../../table/sql.ts';
import type { Table } from '../../table/table.ts';
import { denseItem } from '../../table/vector.ts';
import { digest } from '../../values/digest.ts';
import { counted } from '../../values/format.ts';
import type { NodeKind } from '../node-kind.ts';
import { automaticStep, hasValidation } from '../steps.ts';
import { MODEL_OUTPUTS } from './fit.ts';
import { FIT_ID, THRESHOLD_ID } from './ids.ts';
import { buildStage } from './ml-stage.ts';
import { evaluatorScoring } from './scoring.ts';
import { chooseThreshold, thresholdRuleOf } from './threshold-rule.ts';

// The threshold has a node of its own after the fit, so that changing it refits nothing. Its checkpoint is the run's model.

function lastPredictor(estimator: Stage): Stage | undefined {
  return leafStages(estimator).findLast((stage) => stage.describePredictor());
}

function refuseOwnThreshold(estimator: Stage): void {
  const classifier = lastPredictor(estimator);
  const { threshold = 0.5, thresholds } = classifier?.params ?? {};
  if (threshold === 0.5 && !thresholds) return;
  throw new UserError(`${classifier!.stageName} sets its own threshold. Remove that, or model.threshold.`);
}

/** Before the fit, the classes are not known. */
function checkColumns({ task, probabilityCol, classes }: PredictionColumns): void {
  const obstacle =
    (task === 'regression' && 'this model does regression') ||
    (probabilityCol === undefined && 'this model gives no probabilities') ||
    (classes && classes.length !== 2 && `the label has ${classes.length} classes`);
  if (obstacle)
    throw new UserError(`model.threshold is for the probabilities of two classes, but ${obstacle}. Remove it.`);
}

/** A stage that writes the prediction may follow a rule of its own, which only its predictions show. */
async function refuseOwnRule(rows: Table, { columns, predictionFrom }: ModelMetadata): Promise<void> {
  if (predictionFrom !== 'stage') return;
  const probability = sql.id(columns.probabilityCol!);
  const usual = mostProbable(probability, { ...columns, classes: columns.classes! });
  const differs = sql`${sql.id(columns.predictionCol)}::DOUBLE <> ${usual} AND ${denseItem(probability, 1)} <> 0.5`;
  if ((await rows.filter(differs).count()) === 0) return;
  throw new UserError(
    `a stage sets its own threshold: "${columns.predictionCol}" is not always the most probable class. Remove that rule, or model.threshold.`,
  );
}

function replaced(stage: Transformer, leaf: Stage, replacement: Transformer): Transformer {
  if (!(stage instanceof PipelineModel)) return stage === leaf ? replacement : stage;
  return new PipelineModel({ stages: stage.stages.map((inner: Transformer) => replaced(inner, leaf, replacement)) });
}

/** An estimator's model that keeps to the threshold even when its file is loaded alone. */
function deciding(model: Transformer, columns: PredictionColumns, { value, positiveLabel }: Threshold): Transformer {
  refuseOwnThreshold(model);
  const { predictionCol, probabilityCol, classes, classValues } = columns;
  const [leaves, classifier] = [leafStages(model), lastPredictor(model) as Transformer | undefined];
  const later = leaves.slice(leaves.indexOf(classifier!) + 1);
  if (classifier && !later.some((stage) => stage.mayWrite(predictionCol) || stage.mayWrite(probabilityCol!)))
    return replaced(model, classifier, classifier.withParams({ threshold: value, positiveLabel }));
  const positiveIndex = classes!.indexOf(positiveLabel);
  const last = new DecisionThreshold({ predictionCol, probabilityCol, threshold: value, positiveIndex, classValues });
  return new PipelineModel({ stages: [...(model instanceof PipelineModel ? model.stages : [model]), last] });
}

async function thresholdFor(
  rule: ThresholdRule,
  { columns }: ModelMetadata,
  scoring: Omit<Scoring, 'metrics'>,
  val: Table,
): Promise<Threshold> {
  const known = { ...columns, classes: columns.classes! };
  const positiveIndex = scoring.positiveIndex ?? positiveIndexOf(known, scoring.positiveLabel);
  const positiveLabel = known.classes[positiveIndex]!;
  if ((scoring.positiveIndex ?? decidedPositive(known, scoring.positiveLabel)) === undefined) {
    warn(
      'positiveClass',
      `"${positiveLabel}" is taken as the positive class for the threshold. Set positiveLabel to confirm that, or to choose another.`,
    );
  }
  if (typeof rule === 'number') return { value: rule, positiveLabel, reason: 'The pipeline sets it.' };
  const { weightCol } = scoring;
  const outcomes = await readClassOutcomes(val, { ...columns, weightCol }, ['probabilities']);
  const rows = counted(outcomes.labels.length, `${weightCol === undefined ? '' : 'weighted '}validation row`);
  return { positiveLabel, ...(await chooseThreshold(rule, rank(outcomes, positiveIndex), rows)) };
}

/** The fit's products, with its predictions and its files following the threshold. */
async function applied(
  scope: Scope,
  workspace: Workspace,
  fit: FittedProducts,
  threshold: Threshold,
): Promise<FittedProducts> {
  const { columns, names, members } = fit.metadata;
  const fingerprint = digest([fit.metadata.fingerprint, threshold.value, threshold.positiveLabel]);
  const metadata = { ...fit.metadata, threshold, fingerprint };
  const [files, tables] = [{ ...fit.files }, { ...fit.tables }];
  for (const [index, member] of (await TrainedModel.load(scope.session.store, fit)).members.entries()) {
    const bytes = encodeModel(deciding(member.at(-1)!, columns, threshold));
    files[modelFile(names.estimator, members === undefined ? undefined : index)] = await workspace.saveBytes(bytes);
  }
  for (const [name, stored] of Object.entries(tables)) {
    const rows = withThreshold(withProbabilityVector(await workspace.openTable(stored), columns), columns, threshold);
    tables[name] = await workspace.saveTable(flattenPredictions(rows, metadata, keptColumns(stored.schema, columns)));
  }
  return { metadata, files, tables, attachments: fit.attachments, notes: [`above ${threshold.value}`] };
}

function thresholdNode(definition: PipelineDefinition): Node<ModelMetadata> {
  return {
    id: THRESHOLD_ID,
    stage: 'model',
    step: { ...automaticStep('threshold', 'threshold'), landmarks: [['threshold']] },
    needs: [FIT_ID],
    ...MODEL_OUTPUTS,
    async prepare(scope) {
      const rule = thresholdRuleOf(scope);
      if (typeof rule !== 'number' && !hasValidation(definition)) {
        throw new UserError(
          'a threshold is chosen on validation rows, and there are none. Add model.split, such as holdOut(), or give a number.',
        );
      }
      const metadata = scope.metadata(FIT_ID);
      const { columns } = metadata;
      checkColumns(columns);
      if (!scope.isFinished(FIT_ID)) refuseOwnThreshold(await buildStage(scope, definition.model!.estimator));
      const scoring = columns.classes && evaluatorScoring(scope, columns);
      return {
        keyParts: [rule, scoring],
        metadata,
        async run(workspace) {
          if (!scoring) throw new UserError("the label's values are no classes. Index them in label.encode.");
          const fit = scope.checkpoints(FIT_ID)[0]!;
          // A given number needs no validation rows.
          const rows = withProbabilityVector(await workspace.openTable(fit.tables!.val ?? fit.tables!.train!), columns);
          await refuseOwnRule(rows, metadata);
          return applied(scope, workspace, fit, await thresholdFor(rule, metadata, scoring, rows));
        },
      };
    },
  };
}

export const thresholdKind: NodeKind = {
  nodes: ({ definition, hasTag }) =>
    definition.model?.threshold !== undefined && hasTag('train') ? [thresholdNode(definition)] : [],
  wanted: (_, own) => own,
};
