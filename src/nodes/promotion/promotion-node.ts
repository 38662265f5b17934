import { unknownName } from '../../errors/unknown-name.ts';
import { messageOf, UserError } from '../../errors/user-error.ts';
import { warn } from '../../errors/warnings.ts';
import { higherIsBetter } from '../../ml/metrics/compute-metrics.ts';
import { PRODUCTION } from '../../models/registry/aliases.ts';
import { type ModelVersion, registerModel } from '../../models/registry/versions.ts';
import type { ModelFacts } from '../../models/trained-model.ts';
import type { PromotionRule } from '../../pipeline/definition.ts';
import type { Node } from '../../pipeline/node/node.ts';
import type { Scope } from '../../pipeline/node/scope.ts';
import type { Session } from '../../pipeline/session.ts';
import { type Comparison, PROMOTION_ID, type PromotionFacts } from '../../store/model-facts.ts';
import { RunRecords, type StoredResult } from '../../store/runs.ts';
import type { Table } from '../../table/table.ts';
import type { DataSets } from '../data-sets.ts';
import { FIT_ID } from '../model/fit.ts';
import { asksForRefit } from '../model/model-rows.ts';
import { SPLIT_ID, type SplitFacts } from '../model/split.ts';
import type { EvaluationFacts } from '../post/evaluate.ts';
import { postContext } from '../post/post-context.ts';
import { hasValidation, inputNames, splitsOf } from '../splits.ts';
import { automaticStep, DATA_TYPES } from '../steps.ts';
import { joinId } from '../tables/join.ts';
import { decide, type Rule } from './decide.ts';

/** Tuning picks the trial that suits the validation rows best, and a refit learns them, so they would flatter the model. */
function comparedOn({ code: { definition }, settings }: Session): Comparison['on'] {
  return (
    definition.post!.promote!.on ??
    (hasValidation(definition) && !settings.tuning && !asksForRefit(definition) ? 'val' : 'test')
  );
}

/** The nodes that the promotion rule reads, or none if this run has no use for one. */
export function promotionNeeds(session: Session): string[] {
  const { definition } = session.code;
  if (!definition.post?.promote || !definition.model || !session.settings.tags.includes('train')) return [];
  const on = comparedOn(session);
  if (on === 'val' && definition.model.split) return [FIT_ID, joinId('train'), SPLIT_ID];
  return splitsOf(definition).includes(on) ? [FIT_ID, joinId(on)] : [FIT_ID];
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
  const kind = scope.factsIfKnown<SplitFacts>(SPLIT_ID)?.kind ?? 'holdOut';
  const obstacle =
    (!hasValidation(definition) && 'there are no validation rows') ||
    (kind !== 'holdOut' && 'after cross-validation the model has learned from every validation row') ||
    (asksForRefit(definition) && 'the refit has learned from every validation row') ||
    (settings.tuning && 'tuning has chosen the model by the validation rows');
  if (obstacle) throw new UserError(`${obstacle}, so no fair comparison exists there. Set on: 'test'.`);
}

function ruleOf({ alias = PRODUCTION, metric, margin = 0, higherIsBetter: given }: PromotionRule): Rule {
  try {
    return { alias, metric, margin, higherIsBetter: given ?? higherIsBetter(metric) };
  } catch (error) {
    throw new UserError(`${messageOf(error)} For a metric of your own, set higherIsBetter.`);
  }
}

function metricsOf(scope: Scope): StoredResult['metrics'] {
  const entries = DATA_TYPES.map((split) => [split, scope.factsIfKnown<EvaluationFacts>(`evaluate:${split}`)?.metrics]);
  return Object.fromEntries(entries.filter(([, metrics]) => metrics));
}

async function register(scope: Scope, { metric }: Rule): Promise<ModelVersion> {
  const { store, settings } = scope.session;
  const metrics = metricsOf(scope);
  const names = new Set(Object.values(metrics).flatMap(Object.keys));
  if (!names.has(metric))
    throw new UserError(`post.evaluate must give it: ${unknownName('metric', metric, names).message}`);
  const { experiment, request } = settings;
  const { plan } = (await new RunRecords(store, request.runId).newestExecution())!;
  const { hash: checkpoint, facts } = scope.checkpoints(FIT_ID)[0]!;
  const fingerprint = (facts as ModelFacts).fingerprint!;
  return registerModel(store, { fingerprint, experiment, runId: request.runId, metrics, plan: plan!, checkpoint });
}

/** It comes `after` all other nodes, so that a run that fails anywhere promotes nothing. */
export function promotionNode(session: Session, dataSets: DataSets, after: readonly string[]): Node {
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
        recipe: [rule, on],
        async run(workspace) {
          const context = postContext(scope, dataSets, { columns: scope.facts<ModelFacts>(FIT_ID).columns });
          const measure = async (rows: Table): Promise<number> => Number((await evaluate(rows, context))[rule.metric]);
          const promotion = await decide({ scope, workspace, on, measure }, rule, await register(scope, rule));
          if (promotion.outcome === 'refused') warn('promotionRefused', promotion.reason);
          return { facts: { promotion } satisfies PromotionFacts, notes: [promotion.outcome] };
        },
      };
    },
  };
}
