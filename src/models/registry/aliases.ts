import { UserError, unknownName } from '../../errors/user-error.ts';
import { ALIAS_NAME, isAliasName } from '../../pipeline/check-definition.ts';
import { Log } from '../../store/record.ts';
import type { Store } from '../../store/store.ts';
import { type ModelId, modelPrefix } from './versions.ts';

export const PRODUCTION = 'production';
export const LATEST = 'latest';
/** Two models' scores on the same rows, which neither was fitted on. */
export interface Comparison {
  readonly on: 'val' | 'test';
  readonly rows: number;
  /** The rows that were left out, because one of the models had learned from them. */
  readonly excludedRows: number;
  readonly candidate: number;
  readonly current: number;
}

/** What the promotion rule decided. */
export interface Promotion {
  /** `unchanged`: the alias names this very model already. `refused`: no fair comparison exists. */
  readonly outcome: 'promoted' | 'rejected' | 'unchanged' | 'refused';
  /** The decision and its grounds, as a sentence. */
  readonly reason: string;
  readonly alias: string;
  readonly metric: string;
  readonly margin: number;
  /** The version that this run trained. */
  readonly candidate: number;
  /** The version that the alias named before. */
  readonly current?: number;
  readonly comparison?: Comparison;
}

/** An alias names the version of its last move. */
export interface AliasMove {
  readonly kind: 'promote' | 'rollback';
  readonly version: number;
  readonly movedAt: string;
  /** Where a promotion rule made the move, rather than a person. */
  readonly rule?: { readonly runId: string; readonly promotion: Promotion };
}

export function aliasMoves(store: Store, name: string, alias: string): Log<AliasMove> {
  if (!isAliasName(alias)) throw new UserError(`${JSON.stringify(alias)} cannot be an alias. Give ${ALIAS_NAME}.`);
  return new Log(store.records(`${modelPrefix(name)}/aliases/${alias}`));
}

export async function aliasNames(store: Store, name: string): Promise<string[]> {
  return (await store.storage.children(`${modelPrefix(name)}/aliases`)).filter(isAliasName);
}

/** The moves of each alias of a model, oldest first. */
export async function aliasHistories(store: Store, name: string): Promise<Map<string, AliasMove[]>> {
  const histories = new Map<string, AliasMove[]>();
  for (const alias of await aliasNames(store, name)) histories.set(alias, await aliasMoves(store, name, alias).all());
  return histories;
}

/** Points an alias at a version, unless it is there, and gives its history. */
export function promote(store: Store, { name, version }: ModelId, alias: string): Promise<AliasMove[]> {
  return aliasMoves(store, name, alias).append((moves) =>
    moves.at(-1)?.version === version ? undefined : { kind: 'promote', version, movedAt: new Date().toISOString() },
  );
}

/** Undoes the last promotion that still stands, so that a second rollback goes further back. Gives the history. */
export function rollBack(store: Store, name: string, alias: string): Promise<AliasMove[]> {
  return aliasMoves(store, name, alias).append(async (moves) => {
    if (moves.length === 0) throw unknownName('alias', alias, await aliasNames(store, name));
    const standing: number[] = [];
    for (const { kind, version } of moves) {
      if (kind === 'promote') standing.push(version);
      else standing.pop();
    }
    const version = standing.at(-2);
    if (version !== undefined) return { kind: 'rollback', version, movedAt: new Date().toISOString() };
    throw new UserError(`"${alias}" named no version before version ${standing[0]}. Promote another one instead.`);
  });
}

/** Whether the alias last left this version by a rollback. */
export function wasRolledBack(moves: readonly AliasMove[], version: number): boolean {
  const last = moves.findLastIndex((move) => move.version === version);
  return last >= 0 && moves[last + 1]?.kind === 'rollback';
}
