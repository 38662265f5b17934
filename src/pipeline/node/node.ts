import type { Snapshots } from '../../ml/core/fit-context.ts';
import type { Products, StoredTable } from '../../store/checkpoints.ts';
import type { Schema } from '../../table/schema.ts';
import type { Table } from '../../table/table.ts';
import type { NodeHead, TableRef } from './node-head.ts';
import type { Scope } from './scope.ts';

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
  materialize(table: Table): Promise<Table>;
  progress(progress: Progress): void;
  readonly snapshots: Snapshots;
}

/** What a node would do with its inputs. */
export interface Work<Metadata = unknown> {
  /** All that decides the result beside the inputs. It goes into the checkpoint's key. */
  readonly keyParts: unknown;
  /** The columns of the tables that it will make, where they are known beforehand. */
  readonly schemas?: Readonly<Record<string, Schema>>;
  /** The best guess at its metadata, against which the planner checks later nodes. */
  readonly metadata?: Metadata;
  /** True where it is known beforehand that a node repeated over this one has nothing to do. */
  readonly hasNoParts?: boolean;
  run(workspace: Workspace): Promise<Products<Metadata>>;
}

/** One activity's worth of a pipeline. */
export interface Node<Metadata = unknown> extends NodeHead<Metadata> {
  /**
   * Calls the user's functions and checks what they give. The planner calls it on tables without rows, and the activity
   * on the real ones, so it must not change anything.
   */
  prepare(scope: Scope): Promise<Work<Metadata>>;
}

export function readsOf(refs: readonly TableRef[]): Required<Pick<Node, 'needs' | 'sources'>> {
  return {
    needs: refs.flatMap((ref) => ('node' in ref ? [ref.node] : [])),
    sources: refs.flatMap((ref) => ('source' in ref ? [ref.source] : [])),
  };
}
