import { UserError } from '../errors/user-error.ts';
import { warn } from '../errors/warnings.ts';
import type { PipelineDefinition } from '../pipeline/definition.ts';
import type { Node } from '../pipeline/node.ts';
import type { Scope } from '../pipeline/scope.ts';
import type { DataType, StoredMetrics } from '../store/runs.ts';
import { describeValue } from '../table/literal.ts';
import { findColumn } from '../table/schema.ts';
import type { Table } from '../table/table.ts';
import { isPlainObject } from '../values/json.ts';
import type { DataSets } from './data-sets.ts';
import { type Diagnostics, diagnose } from './diagnostics/diagnose.ts';
import { forReport } from './diagnostics/for-report.ts';
import { storedNumber } from './diagnostics/scores.ts';
import { postContext } from './post-context.ts';
import { withProbabilityVector } from './predictions.ts';
import { SPLIT_ID, type SplitFacts } from './split.ts';
import { evaluateStep } from './steps.ts';
import type { ModelFacts } from './trained-model.ts';

export interface EvaluationFacts {
  readonly metrics?: StoredMetrics;
  readonly diagnostics?: Diagnostics;
}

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
    const share = `${(all - count).toLocaleString('en-US')} of ${all.toLocaleString('en-US')}`;
    if (count < all) warn('missingLabels', `${share} test rows have no label, and are left out of the metrics.`);
    return labelled;
  }
  if (scope.session.settings.request.tags) {
    throw new UserError(
      'no test row has a label, so there is nothing to evaluate. Run --tags evaluate once the labels are there.',
    );
  }
  scope.isUnrepeatable = true;
  warn('missingLabels', 'no test row has a label, so there are no test metrics.');
  return undefined;
}

/** Turns the predictions for one split into named numbers. */
export function evaluateNode(
  definition: PipelineDefinition,
  dataSets: DataSets,
  dataType: DataType,
  after: readonly string[],
): Node {
  const { evaluate } = definition.post!;
  const source = dataSets.findOutput('predictions', dataType)!;
  return {
    id: `evaluate:${dataType}`,
    summary: `evaluate (${dataType})`,
    stage: 'post',
    step: evaluateStep(definition),
    dataType,
    needs: [source.node],
    after,
    async prepare(scope) {
      evaluate.check?.(scope.context(), scope.factsIfKnown<ModelFacts>(source.node)?.columns.task);
      scope.needRows();
      // Train and val predictions come from one node, so the key needs the split to tell them apart.
      scope.note(['dataType']);
      const model = scope.facts<ModelFacts>(source.node);
      const { columns } = model;
      const predictions = withProbabilityVector(await scope.table(source), columns);
      return {
        recipe: undefined,
        async run() {
          const rows = await labelledRows(scope, predictions, columns.labelCol);
          if (!rows) return { facts: {} };
          const context = postContext(scope, dataSets, { columns });
          const metrics = storedMetrics(await evaluate(rows, context));
          const split = dataType === 'val' ? scope.factsIfKnown<SplitFacts>(SPLIT_ID) : undefined;
          const how = {
            scoring: evaluate.scoring?.(context),
            hasFolds: split !== undefined && split.kind !== 'holdOut',
          };
          const diagnostics = await forReport(() => diagnose(rows, model, how));
          return { facts: { metrics, diagnostics } satisfies EvaluationFacts };
        },
      };
    },
  };
}
