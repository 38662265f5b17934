import { messageOf, UserError, unknownName } from '../../errors/user-error.ts';
import { warn } from '../../errors/warnings.ts';
import { dependsOnThreshold, higherIsBetter } from '../../ml/metrics/compute-metrics.ts';
import { type Comparison, PRODUCTION, type Promotion } from '../../models/registry/aliases.ts';
import { type ModelVersion, registerModel } from '../../models/registry/versions.ts';
import type { PipelineDefinition, PromotionRule } from '../../pipeline/definition.ts';
import type { Node } from '../../pipeline/node/node.ts';
import type { Scope } from '../../pipeline/node/scope.ts';
import type { Session } from '../../pipeline/session.ts';
import { RunRecords } from '../../store/runs.ts';
import type { Table } from '../../table/table.ts';
import type { DataSets } from '../data-sets.ts';
import { modelIdOf, SPLIT_ID } from '../model/ids.ts';
import { modelHolder } from '../model/load-trained.ts';
import { asksForRefit } from '../model/model-rows.ts';
import { thresholdRuleOf } from '../model/threshold-rule.ts';
import type { NodeKind } from '../node-kind.ts';
import { metricsOf } from '../outcome.ts';
import { postContext } from '../post/post-context.ts';
import { automaticStep, hasValidation, inputNames, splitsOf } from '../steps.ts';
import { joinId } from '../tables/ids.ts';
import { decide, type Rule } from './decide.ts';
import { PROMOTION_ID } from './ids.ts';

/** Whether the rule's metric may gain from a threshold that suits the validation rows. */
function mayGainFromThreshold({ model, post }: PipelineDefinition): boolean {
  return !['undefined', 'number'].includes(typeof model!.threshold) && dependsOnThreshold(post!.promote!.metric);
}

/** Tuning picks the trial that suits the validation rows best, and a refit learns them, so they would flatter the model. */
function comparedOn({ code: { definition }, settings }: Session): Comparison['on'] {
  const isFlattered = settings.tuning || asksForRefit(definition) || mayGainFromThreshold(definition);
  return definition.post!.promote!.on ?? (hasValidation(definition) && !isFlattered ? 'val' : 'test');
}

/** The nodes that the promotion rule reads, or none if this run has no use for one. */
function promotionNeeds(session: Session): string[] {
  const { definition } = session.code;
  if (!definition.post?.promote || !definition.model || !session.settings.tags.includes('train')) return [];
  const [on, model] = [comparedOn(session), modelIdOf(definition, session.settings)];
  if (on === 'val' && definition.model.split) return [model, joinId('train'), SPLIT_ID];
  return splitsOf(definition).includes(on) ? [model, joinId(on)] : [model];
}

/** Refuses, before any work, a rule that could never compare fairly. */
function checkRows(scope: Scope, on: Comparison['on']): void {
  const { code, settings } = scope.session;
  const { definition } = code;
  if (on === 'test') {
    const { label } = definition;
    if (splitsOf(definition).includes('test') && (!label || inputNames(label, 'test'))) return;
    throw new UserError('the models are to be compared on labelled test rows, but there are none. Add inputs.test.');
  }
  const kind = scope.metadataIfKnown(SPLIT_ID)?.kind ?? 'holdOut';
  const obstacle =
    (!hasValidation(definition) && 'there are no validation rows') ||
    (kind !== 'holdOut' && 'after cross-validation the model has learned from every validation row') ||
    (asksForRefit(definition) && 'the refit has learned from every validation row') ||
    (settings.tuning && 'tuning has chosen the model by the validation rows') ||
    (mayGainFromThreshold(definition) &&
      typeof thresholdRuleOf(scope) !== 'number' &&
      'the validation rows have chosen the threshold');
  if (obstacle) throw new UserError(`${obstacle}, so no fair comparison exists there. Set on: 'test'.`);
}

function ruleOf({ alias = PRODUCTION, metric, margin = 0, higherIsBetter: given }: PromotionRule): Rule {
  try {
    return { alias, metric, margin, higherIsBetter: given ?? higherIsBetter(metric) };
  } catch (error) {
    throw new UserError(`${messageOf(error)} For a metric of your own, set higherIsBetter.`);
  }
}

async function register(scope: Scope, { metric }: Rule): Promise<ModelVersion> {
  const { store, settings } = scope.session;
  const metrics = metricsOf((id) => scope.metadataIfKnown(id));
  const names = new Set(Object.values(metrics).flatMap(Object.keys));
  if (!names.has(metric))
    throw new UserError(`post.evaluate must give it: ${unknownName('metric', metric, names).message}`);
  const { experiment, request } = settings;
  const { plan } = (await new RunRecords(store, request.runId).newestExecution())!;
  const { hash: checkpoint, metadata } = scope.checkpoints(modelHolder(scope))[0]!;
  const fingerprint = metadata.fingerprint!;
  return registerModel(store, { fingerprint, experiment, runId: request.runId, metrics, plan: plan!, checkpoint });
}

/** The rule runs `after` all other nodes, so that a run that fails anywhere promotes nothing. */
function promotionNode(
  session: Session,
  dataSets: DataSets,
  after: readonly string[],
): Node<{ readonly promotion: Promotion }> {
  const { evaluate, promote } = session.code.definition.post!;
  const on = comparedOn(session);
  return {
    id: PROMOTION_ID,
    stage: 'post',
    // The alias may have moved since any other run.
    step: { ...automaticStep('promotion rule', 'promote'), landmarks: [['promote']], cache: false },
    dataType: on,
    needs: promotionNeeds(session),
    after,
    async prepare(scope) {
      const rule = ruleOf(promote!);
      checkRows(scope, on);
      return {
        keyParts: [rule, on],
        async run(workspace) {
          const context = postContext(scope, dataSets, { columns: scope.metadata(modelHolder(scope)).columns });
          const measure = async (rows: Table): Promise<number> => Number((await evaluate(rows, context))[rule.metric]);
          const promotion = await decide({ scope, workspace, on, measure }, rule, await register(scope, rule));
          if (promotion.outcome === 'refused') warn('promotionRefused', promotion.reason);
          return { metadata: { promotion }, notes: [promotion.outcome] };
        },
      };
    },
  };
}

/** The rows on which the rule compares are made before post, like all other rows. */
export const promotionRowsKind: NodeKind = { wanted: ({ session }) => promotionNeeds(session) };

export const promotionKind: NodeKind = {
  nodes: ({ session, dataSets, neededSoFar }) =>
    promotionNeeds(session).length > 0 ? [promotionNode(session, dataSets, neededSoFar())] : [],
  wanted: (_, own) => own,
};
