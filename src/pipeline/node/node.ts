import type { Snapshots } from '../../ml/core/fit-context.ts';
import type { Products, StoredTable } from '../../store/checkpoints.ts';
import type { HandoverKind } from '../../store/experiments.ts';
import type { DataType, StageName } from '../../store/runs.ts';
import type { Schema } from '../../table/schema.ts';
import type { Table } from '../../table/table.ts';
import type { PartsFrom } from '../../values/parts.ts';
import type { Step } from '../problems.ts';
import type { Session } from '../session.ts';
import type { Scope } from './scope.ts';

/** A table that a node made, or a catalog entry that is read from files. */
export type TableRef = { readonly node: string; readonly table: string } | { readonly source: string };

/** A copy for people, below the run's output folder: one table, or all of a node's files under their names. */
export type Export = { readonly table: string; readonly path: string } | { readonly filesIn: string };

export interface Progress {
  readonly done: number;
  readonly total: number;
  readonly unit: string;
}

/** What a node may use while it runs. */
export interface Workspace {
  /** The number of the run's execution. */
  readonly execution: number;
  saveTable(table: Table): Promise<StoredTable>;
  openTable(stored: StoredTable): Promise<Table>;
  saveBytes(bytes: Uint8Array): Promise<string>;
  /** Stores the file that `write` makes at the path that it is given. */
  saveFile(write: (path: string) => Promise<unknown>): Promise<string>;
  /** The same rows in the same order on every read. They last until the node ends. */
  settle(table: Table): Promise<Table>;
  progress(progress: Progress): void;
  readonly snapshots: Snapshots;
}

/** What a node would do with its inputs. */
export interface Work {
  /** All that decides the result beside the inputs. It goes into the checkpoint's key. */
  readonly recipe: unknown;
  /** The columns of the tables that it will make, where they are known beforehand. */
  readonly schemas?: Readonly<Record<string, Schema>>;
  /** The best guess at its facts, against which the planner checks later nodes. */
  readonly facts?: object;
  /** True where it is known beforehand that a node repeated over this one has nothing to do. */
  readonly hasNoParts?: boolean;
  run(workspace: Workspace): Promise<Products>;
}

/** One activity's worth of a pipeline. */
export interface Node {
  readonly id: string;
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
  /** The node whose facts hold `params` to lay over parameters.yml. Only those that it reads count for its key. */
  readonly paramsFrom?: string;
  /** Settings that belong in its key even though its code cannot be seen into. */
  readonly variant?: unknown;
  /** It runs this many times, or once for each part that this node reports. */
  readonly partsFrom?: PartsFrom;
  /** The run as one part sees it. That then stands for the part in its key, where its number would. */
  readonly narrow?: (session: Session, part: number) => Session;
  /** It waits for all of a worker's cores rather than share them. */
  readonly wantsAllCores?: boolean;
  /** It talks to other systems, so an unknown error is taken to be a passing one. */
  readonly isRemote?: boolean;
  readonly exports?: readonly Export[];
  readonly handover?: HandoverKind;
  /**
   * Calls the user's functions and checks what they give. The planner calls it on tables without rows, and the activity
   * on the real ones, so it must not change anything.
   */
  prepare(scope: Scope): Promise<Work>;
}

export function readsOf(refs: readonly TableRef[]): Required<Pick<Node, 'needs' | 'sources'>> {
  return {
    needs: refs.flatMap((ref) => ('node' in ref ? [ref.node] : [])),
    sources: refs.flatMap((ref) => ('source' in ref ? [ref.source] : [])),
  };
}
