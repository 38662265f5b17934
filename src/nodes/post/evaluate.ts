import { UserError } from '../../errors/user-error.ts';
import { warn } from '../../errors/warnings.ts';
import { decidedPositive, positiveIndexOf } from '../../ml/core/classes.ts';
import { warnOfUnusedParam } from '../../ml/core/stage-error.ts';
import { isAboutPositiveClass } from '../../ml/metrics/compute-metrics.ts';
import { withProbabilityVector } from '../../models/predictions.ts';
import type { ModelMetadata } from '../../models/stored-model.ts';
import type { PredictionColumns, Scoring } from '../../pipeline/definition.ts';
import type { Node } from '../../pipeline/node/node.ts';
import type { Scope } from '../../pipeline/node/scope.ts';
import type { DataType, StoredMetrics } from '../../store/runs.ts';
import { describeValue } from '../../table/literal.ts';
import { findColumn } from '../../table/schema.ts';
import type { Table } from '../../table/table.ts';
import { whole } from '../../values/format.ts';
import { isPlainObject } from '../../values/json.ts';
import { predictionsIdOf, SPLIT_ID } from '../model/ids.ts';
import type { NodeKind, Run } from '../node-kind.ts';
import { evaluateStep, hasValidation } from '../steps.ts';
import { STUDY_ID } from '../tuning/ids.ts';
import { diagnose } from './diagnostics/diagnose.ts';
import { forReport } from './diagnostics/for-report.ts';
import { storedNumber } from './diagnostics/scores.ts';
import { type EvaluationMetadata, evaluateId } from './ids.ts';
import { postContext } from './post-context.ts';

function storedMetrics(result: unknown): StoredMetrics {
  if (!isPlainObject(result)) {
    throw new UserError(
      `evaluate must return named numbers, such as { auc: 0.9 }, but returned ${describeValue(result)}.`,
    );
  }
  const entries = Object.entries(result).map(([name, value]) => {
    if (typeof value !== 'number')
      throw new UserError(`the metric "${name}" is ${describeValue(value)}. Return a number.`);
    return [name, storedNumber(value)];
  });
  return Object.fromEntries(entries);
}

/** The rows that have a label, or nothing if none has and nobody asked for this evaluation. */
async function labelledRows(scope: Scope, predictions: Table, labelCol: string): Promise<Table | undefined> {
  const labelled = findColumn(await predictions.schema(), labelCol) && predictions.dropNulls(labelCol);
  const [all, count] = [await predictions.count(), labelled ? await labelled.count() : 0];
  if (count > 0) {
    const share = `${whole(all - count)} of ${whole(all)}`;
    if (count < all) warn('missingLabels', `${share} test rows have no label, and are left out of the metrics.`);
    return labelled;
  }
  if (scope.session.settings.request.tags) {
    throw new UserError(
      'no test row has a label, so there is nothing to evaluate. Run --tags evaluate once the labels are there.',
    );
  }
  scope.markUnrepeatable('no test row has a label yet');
  warn('missingLabels', 'no test row has a label, so there are no test metrics.');
  return undefined;
}

/** The class that the metrics are about, with a warning where only the order of the classes has chosen it. */
function positiveLabelOf(columns: PredictionColumns, scoring: Scoring | undefined): string | undefined {
  const { classes } = columns;
  if (!classes) return undefined;
  const named = scoring?.positiveLabel ?? columns.positiveLabel;
  const known = { ...columns, classes };
  const label = classes[scoring?.positiveIndex ?? positiveIndexOf(known, named)];
  const about = scoring?.metrics.filter((name) => isAboutPositiveClass(name, classes.length)) ?? [];
  if (about.length > 0 && (scoring?.positiveIndex ?? decidedPositive(known, named)) === undefined) {
    warn(
      'positiveClass',
      `"${label}" is taken as the positive class for ${about.join(', ')}. Set positiveLabel to confirm that, or to choose another.`,
    );
  }
  if (classes.length === 2 || about.length > 0) return label;
  if (scoring && named !== undefined)
    warnOfUnusedParam('evaluate', 'positiveLabel', 'two classes, and for the …ByLabel metrics');
  return undefined;
}

/** A study cannot see into an `evaluate` of the user's own, so it may have optimised another number of the same name. */
function warnOfOtherScore(scope: Scope, metrics: StoredMetrics): void {
  const score = scope.session.code.definition.model!.tuning?.score;
  const best = scope.metadataIfKnown(STUDY_ID)?.best.value;
  if (typeof score !== 'string' || best === undefined || !Object.hasOwn(metrics, score)) return;
  if (Math.abs(Number(metrics[score]) - best) <= 1e-6 * Math.abs(best)) return;
  warn(
    'tuningScore',
    `tuning chose by a ${score} of ${best}, but evaluate gives ${metrics[score]} on the same rows. ` +
      'Use evaluator(), or give tuning.score a function that computes what evaluate does.',
  );
}

/** Release 1202b3f counted classes from 0, so its model for the labels 1 and 2 has three. */
function warnOfEmptyClass({ columns: { classes = [] }, summary }: ModelMetadata): void {
  const shares = summary?.prior && 'shares' in summary.prior ? summary.prior.shares : [];
  if (classes.length <= 2 || classes[0] !== '0' || shares[0] !== 0) return;
  warn(
    'emptyClass',
    'the model has a class 0 that no training row had, and the metrics count it. If the labels start at 1, train again.',
  );
}

/** Turns the predictions for one split into named numbers. */
function evaluateNode(
  { definition, settings, dataSets }: Run,
  dataType: DataType,
  after: readonly string[],
): Node<EvaluationMetadata> {
  const { evaluate } = definition.post!;
  const source = dataSets.findOutput('predictions', dataType)!;
  const modelId = predictionsIdOf(definition, settings, dataType);
  return {
    id: evaluateId(dataType),
    summary: `evaluate (${dataType})`,
    stage: 'post',
    step: evaluateStep(definition),
    dataType,
    needs: [source.node],
    after,
    async prepare(scope) {
      evaluate.check?.(scope.context(), scope.metadataIfKnown(modelId)?.columns.task);
      scope.needRows();
      // Train and val predictions come from one node, so the key needs the split to tell them apart.
      scope.note(['dataType']);
      const model = scope.metadata(modelId);
      const { columns } = model;
      const predictions = withProbabilityVector(await scope.table(source), columns);
      return {
        keyParts: undefined,
        async run() {
          const rows = await labelledRows(scope, predictions, columns.labelCol);
          if (!rows) return { metadata: {} };
          const { weightCol, segmentCol } = evaluate.options ?? {};
          for (const [what, name] of Object.entries({ weight: weightCol, segment: segmentCol })) {
            if (name === undefined || findColumn(await rows.schema(), name)) continue;
            throw new UserError(
              `the ${dataType} predictions lack the ${what} "${name}". Give those rows that column, and predict them again.`,
            );
          }
          warnOfEmptyClass(model);
          const context = postContext(scope, dataSets, { columns });
          const metrics = storedMetrics(await evaluate(rows, context));
          const split = dataType === 'val' ? scope.metadataIfKnown(SPLIT_ID) : undefined;
          const scoring = evaluate.scoring?.(context);
          // Trials are scored without the threshold.
          if (!scoring && dataType === 'val' && !model.threshold) warnOfOtherScore(scope, metrics);
          const how = {
            scoring,
            segmentCol,
            isTest: dataType === 'test',
            hasFolds: split !== undefined && split.kind !== 'holdOut',
          };
          const diagnostics = await forReport(() => diagnose(rows, model, how));
          return {
            metadata: { metrics, diagnostics, positiveLabel: positiveLabelOf(columns, scoring) },
          };
        },
      };
    },
  };
}

/** Post waits for all other stages, because it may load whatever they made. */
export const evaluateKind: NodeKind = {
  nodes(run) {
    const { definition, hasTag, neededSoFar } = run;
    const splits: DataType[] = [];
    if (definition.post && definition.model && hasTag('train'))
      splits.push(hasValidation(definition) ? 'val' : 'train');
    if (hasTag('evaluate')) splits.push('test');
    return splits.map((dataType) => evaluateNode(run, dataType, neededSoFar()));
  },
  wanted: (_, own) => own,
};
