import {
  type AliasMove,
  aliasMoves,
  type Comparison,
  type Promotion,
  wasRolledBack,
} from '../../models/registry/aliases.ts';
import { type ModelId, modelVersions } from '../../models/registry/versions.ts';
import type { ModelMetadata } from '../../models/stored-model.ts';
import { loadCheckpoint } from '../../store/checkpoints.ts';
import { isUsable } from '../../store/experiments.ts';
import { whole } from '../../values/format.ts';
import { type Contest, compareModels, Incomparable } from './compare-models.ts';

export interface Rule extends Pick<Promotion, 'alias' | 'metric' | 'margin'> {
  readonly higherIsBetter: boolean;
}

type Verdict = Pick<Promotion, 'outcome' | 'reason' | 'comparison'>;

function verdictOn(rule: Rule, comparison: Comparison, [candidate, current]: readonly number[]): Verdict {
  const { alias, metric, margin, higherIsBetter } = rule;
  const lead = (comparison.candidate - comparison.current) * (higherIsBetter ? 1 : -1);
  const wins = lead > 0 && lead >= margin;
  const [own, other] = [comparison.candidate, comparison.current].map((value) => Number(value.toPrecision(5)));
  const scores = `its ${metric} is ${own} against version ${current}'s ${other} on ${whole(comparison.rows)} ${comparison.on} rows`;
  const shortfall = lead > 0 ? `, which is within the margin of ${margin}` : '';
  return {
    outcome: wins ? 'promoted' : 'rejected',
    reason: `Version ${candidate} ${wins ? 'becomes' : 'does not become'} ${alias}: ${scores}${wins ? '' : shortfall}.`,
    comparison,
  };
}

async function judge(
  contest: Contest,
  rule: Rule,
  { name, version }: ModelId,
  moves: readonly AliasMove[],
): Promise<Verdict> {
  const { alias } = rule;
  const current = moves.at(-1)?.version;
  if (current === undefined)
    return { outcome: 'promoted', reason: `Version ${version} becomes ${alias}, as the first.` };
  if (current === version) return { outcome: 'unchanged', reason: `Version ${version} is ${alias} already.` };
  if (wasRolledBack(moves, version)) {
    return { outcome: 'rejected', reason: `Version ${version} does not become ${alias}: it was rolled back.` };
  }
  const { store } = contest.scope.session;
  const { plan, checkpoint } = await modelVersions(store, name).at(current);
  try {
    if (!(await isUsable(store, { plan, checkpoint }))) throw new Incomparable('its files in the store are damaged');
    return verdictOn(rule, await compareModels(contest, await loadCheckpoint<ModelMetadata>(store, checkpoint)), [
      version,
      current,
    ]);
  } catch (error) {
    if (!(error instanceof Incomparable)) throw error;
    return {
      outcome: 'refused',
      reason:
        `Version ${current} stays ${alias}. It cannot be compared with version ${version}, because ${error.message}. ` +
        'To decide by hand, use cairnml models promote.',
    };
  }
}

/** Moves the alias to the candidate if it beats the version that the alias names at that very moment. */
export async function decide(contest: Contest, rule: Rule, candidate: ModelId): Promise<Promotion> {
  const { store, settings } = contest.scope.session;
  const { runId } = settings.request;
  const { alias, metric, margin } = rule;
  const { version } = candidate;
  let promotion: Promotion | undefined;
  await aliasMoves(store, candidate.name, alias).append(async (moves) => {
    // An earlier attempt may have moved the alias, and died before it could say so.
    promotion = moves.find((move) => move.rule?.runId === runId && move.version === version)?.rule?.promotion;
    if (promotion) return undefined;
    const verdict = await judge(contest, rule, candidate, moves);
    promotion = { ...verdict, alias, metric, margin, candidate: version, current: moves.at(-1)?.version };
    if (promotion.outcome !== 'promoted') return undefined;
    return { kind: 'promote', version, movedAt: new Date().toISOString(), rule: { runId, promotion } };
  });
  return promotion!;
}
