import type { InferredSchema } from '../catalog/index.ts';
import type { Config } from '../config/load-config.ts';
import type { Warning } from '../errors/warnings.ts';
import type { Experiment, PointerKind } from '../store/experiments.ts';
import type { Needs } from '../store/holds.ts';
import type { DataType, RunRequest, StageName } from '../store/runs.ts';
import type { Schema } from '../table/schema.ts';
import type { SpaceSpec } from '../tuning/distribution.ts';
import type { StudyLimits } from '../tuning/study-tally.ts';
import type { PartsFrom } from './node/node-id.ts';

/** A catalog entry's files as they were when the run was planned. */
export interface Source {
  readonly files: readonly { readonly object: string; readonly origin: string }[];
  readonly reading: InferredSchema;
  /** Equal for two sources that give the same rows. */
  readonly identity: string;
}

export interface TuningSettings {
  readonly name?: string;
  readonly space: SpaceSpec;
  readonly limits: StudyLimits;
  /** The nodes that a trial's params may change. They wait for the study, and the others are shared by all trials. */
  readonly nodes: readonly string[];
  /** The names in the space that a step before the model may read. */
  readonly inputParams: readonly string[];
}

/** All that decides which nodes a run has. */
export interface Settings {
  readonly request: RunRequest;
  readonly projectDir: string;
  readonly outputDir: string;
  /** As the pipeline gives it. A relative one moves with the project. */
  readonly outputRoot?: string;
  readonly experiment: Experiment;
  readonly config: Config;
  readonly tags: readonly string[];
  readonly allow: readonly string[];
  /** False where the label cannot be built for the test rows, and no tag needs it. */
  readonly hasTestLabels: boolean;
  /** Checkpoints from earlier runs, by the node ids under which this run reads them. */
  readonly earlier: Readonly<Record<string, string>>;
  readonly tuning?: TuningSettings;
  /** The model holds an ensemble, whose members are fitted by nodes of their own. */
  readonly hasEnsemble?: boolean;
  /** The object that holds the bundle. */
  readonly code: string;
  /** By step title, a hash of the code that the step can reach. */
  readonly codeHashes: Readonly<Record<string, string>>;
  /** Only hashes of one version can be compared. Absent where an edit to one step could change the hashes of all. */
  readonly codeHashVersion?: number;
}

/** A copy for people, below the run's output folder: one table, or all of a node's files under their names. */
export type Export = { readonly table: string; readonly path: string } | { readonly filesIn: string };

export interface PlannedNode {
  readonly id: string;
  readonly stage: StageName;
  /** What it does, for people. */
  readonly summary: string;
  /** The name by which engine.yml's `stages` knows it. */
  readonly name: string;
  readonly dataType?: DataType;
  readonly waitsFor: readonly string[];
  readonly partsFrom?: PartsFrom;
  readonly wantsAllCores?: boolean;
  readonly exports: readonly Export[];
  readonly handover?: PointerKind;
  /** Its checkpoint, or one for each part, where the store has them already. */
  readonly reused?: readonly string[];
  /** Where the store has only some parts: their checkpoints, by part. */
  readonly reusedParts?: Readonly<Record<number, string>>;
  /** Why it will run or be reused. */
  readonly reason: string;
  /** Absent where it can be checked only once it has rows. */
  readonly schemas?: Readonly<Record<string, Schema>>;
}

/** A checked run as plain data. It is stored, and every activity works from it. */
export interface Plan extends Settings {
  readonly sources: Readonly<Record<string, Source>>;
  /** Each after those that it waits for. */
  readonly nodes: readonly PlannedNode[];
  /** Nodes that would do just what an earlier one does, and so use its result. */
  readonly twins: Readonly<Record<string, string>>;
  /** Where each named data set of the run is. */
  readonly dataSets: Readonly<Record<string, { readonly node: string; readonly table: string }>>;
  readonly warnings: readonly Warning[];
}

/** By the part's index, the checkpoints that the planner found in the store. */
export function reusedParts({ reused, reusedParts: some = {} }: PlannedNode): (string | undefined)[] {
  return Object.assign([], reused ?? some);
}

export function needsOf({ code, sources, earlier, nodes }: Plan): Needs {
  return {
    objects: [code, ...Object.values(sources).flatMap(({ files }) => files.map(({ object }) => object))],
    checkpoints: [
      ...Object.values(earlier),
      ...nodes.flatMap(reusedParts).filter((checkpoint) => checkpoint !== undefined),
    ],
  };
}
