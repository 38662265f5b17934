import type { NodeId } from '../../pipeline/node/node-id.ts';
import type { ParamImportance } from '../../tuning/param-importances.ts';
import type { Study } from '../../tuning/study.ts';
import type { TrialRecord } from '../../tuning/trial-record.ts';
import type { JsonObject } from '../../values/json.ts';

export interface StudyMetadata {
  /** The best trial's values for `space`, which later nodes read in place of parameters.yml's. */
  readonly params: JsonObject;
  readonly best: TrialRecord;
}

/** The content of study.json. */
export interface StudyFile {
  readonly version: 1;
  readonly name?: string;
  readonly direction: Study['direction'];
  readonly seed: number;
  readonly parallelism: number;
  readonly bestTrial: number;
  readonly importances: readonly ParamImportance[];
  readonly trials: readonly (TrialRecord & { readonly ms: number })[];
}

export const STUDY_FILE = 'study.json';

export const STUDY_ID: NodeId<StudyMetadata> = 'tuning:study';
