import { digest } from '../../../values/digest.ts';
import type { Snapshots } from '../../core/fit-context.ts';
import type { NativeParams } from '../lightgbm/native-params.ts';

/** A fit so far. Early stopping needs no state beside the scores. */
export interface Snapshot {
  /** The iterations tried, which may be more than the booster holds: one that finds no split adds nothing. */
  readonly done: number;
  readonly booster: string;
  /** The validation score after each of the booster's iterations. */
  readonly scores: readonly number[];
}

export interface SnapshotSlot {
  readonly everyMs: number;
  load(): Promise<Snapshot | undefined>;
  save(snapshot: Snapshot): Promise<void>;
}

const NAME = 'lightgbm';
const VERSION = 1;

/** The place of a fit's snapshot. A snapshot that is damaged, or from a fit with another description, is ignored. */
export function snapshotSlot(snapshots: Snapshots, description: unknown): SnapshotSlot {
  const fit = digest(description);
  return {
    everyMs: snapshots.everyMs,
    async load() {
      const bytes = await snapshots.load(NAME);
      try {
        const { version, check, snapshot } = JSON.parse(new TextDecoder().decode(bytes));
        if (version !== VERSION || check !== digest([fit, snapshot])) return undefined;
        return { ...snapshot, scores: snapshot.scores.map(Number) };
      } catch {
        return undefined;
      }
    },
    save({ done, booster, scores }) {
      // As text, because JSON has no NaN.
      const snapshot = { done, booster, scores: scores.map(String) };
      const file = { version: VERSION, check: digest([fit, snapshot]), snapshot };
      return snapshots.save(NAME, new TextEncoder().encode(JSON.stringify(file)));
    },
  };
}

/** Whether scores and trees are all of a fit's state. DART rescales earlier trees, and a random forest takes no scores. */
export function isResumable(params: NativeParams): boolean {
  return (params.boosting ?? 'gbdt') === 'gbdt';
}

/** LightGBM cannot restore its random generators. With the same seeds, a resumed fit would draw its first samples again. */
export function freshSeeds(params: NativeParams, done: number): NativeParams {
  const isSampled =
    Number(params.bagging_freq) > 0 ||
    Number(params.feature_fraction) < 1 ||
    Number(params.feature_fraction_bynode) < 1 ||
    params.data_sample_strategy === 'goss' ||
    Boolean(params.extra_trees);
  const seeds = isSampled ? ['bagging_seed', 'feature_fraction_seed', 'extra_seed'] : [];
  return Object.fromEntries(
    seeds.map((name) => [name, Number.parseInt(digest([name, params[name], params.seed, done]).slice(0, 7), 16)]),
  );
}
