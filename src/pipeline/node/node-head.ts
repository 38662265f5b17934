import type { PointerKind } from '../../store/experiments.ts';
import type { DataType, StageName } from '../../store/runs.ts';
import type { JsonObject } from '../../values/json.ts';
import type { Export } from '../plan.ts';
import type { Step } from '../problems.ts';
import type { Session } from '../session.ts';
import type { NodeId, PartsFrom } from './node-id.ts';

/** A table that a node made, or a catalog entry that is read from files. */
export type TableRef = { readonly node: string; readonly table: string } | { readonly source: string };

/** A node without its work. */
export interface NodeHead<Metadata = unknown> {
  readonly id: NodeId<Metadata>;
  readonly stage: StageName;
  readonly step: Step;
  /** What it does, for people. By default, the step's title and the split. */
  readonly summary?: string;
  readonly dataType?: DataType;
  /** The nodes whose results it reads. */
  readonly needs: readonly string[];
  /** The catalog entries that it reads from files. */
  readonly sources?: readonly string[];
  /** Nodes that must finish first, though it may not read them. */
  readonly after?: readonly string[];
  /** The node whose metadata holds `params` to lay over parameters.yml. Only those that it reads count for its key. */
  readonly paramsFrom?: NodeId<{ readonly params: JsonObject }>;
  /** Settings that belong in its key even though its code cannot be seen into. */
  readonly variant?: unknown;
  /** It runs this many times, or once for each part that this node reports. */
  readonly partsFrom?: PartsFrom;
  /** Narrows the run to what one part reads. The part's key then depends on that, not on the part's number. */
  readonly narrow?: (session: Session, part: number) => Session;
  /** It waits for all of a worker's cores rather than share them. */
  readonly wantsAllCores?: boolean;
  /** It talks to other systems, so an unknown error is retried. */
  readonly isRemote?: boolean;
  readonly exports?: readonly Export[];
  readonly handover?: PointerKind;
}
