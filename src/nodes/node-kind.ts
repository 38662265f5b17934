import type { PipelineDefinition } from '../pipeline/definition.ts';
import type { Node } from '../pipeline/node/node.ts';
import type { Settings } from '../pipeline/plan.ts';
import type { Session } from '../pipeline/session.ts';
import type { DataSets, Output } from './data-sets.ts';

/** A run whose graph is being built. */
export interface Run {
  readonly session: Session;
  readonly definition: PipelineDefinition;
  readonly settings: Settings;
  readonly dataSets: DataSets;
  hasTag(tag: string): boolean;
  /** The nodes of the kinds that come earlier in the list. */
  earlierNodes(): Node[];
  /** The ids of the nodes that those kinds want, and of all that they wait for. */
  neededSoFar(): string[];
}

/** All that the planner knows of one kind of node. `src/planner/node-kinds.ts` lists the kinds. */
export interface NodeKind {
  /** The named tables that its nodes make, grouped by step. */
  outputs?(run: Pick<Run, 'definition' | 'settings'>): Output[][];
  /** Whether cairnml chooses those names. They are declared first, so that a clash is reported at the user's step. */
  readonly hasFixedNames?: boolean;
  /** Its nodes. Each runs only if it is wanted, or if a wanted node waits for it. */
  nodes?(run: Run): Node[];
  /** The ids of the nodes that the run's tags call for. `own` are those of its own nodes. */
  wanted?(run: Run, own: string[]): string[];
}
